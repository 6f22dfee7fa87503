; A variable for each ground action.
; encoding: direct
; k: 1
(define (domain d)
  (:predicates (lit ?lamp))
  (:action light :parameters (?lamp) :effect (lit ?lamp)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (lit b)))
