; A ∀ bit picks one of two steps, and the states that it must join.
; encoding: tree
; k: 2
(define (domain d)
  (:predicates (lit ?lamp))
  (:action light :parameters (?lamp) :effect (lit ?lamp)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (lit b)))
