; A variable for each action, for each object in the slot, and for each atom that is read.
; encoding: ground
; k: 1
(define (domain d)
  (:predicates (lit ?lamp))
  (:action light :parameters (?lamp) :effect (lit ?lamp)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (lit b)))
