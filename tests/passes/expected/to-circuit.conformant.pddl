; Either lamp may be lit at first. The plan stands outside the ∀ over the two worlds.
; encoding: ground
(define (domain d)
  (:predicates (lit ?lamp))
  (:action light :parameters (?lamp) :effect (lit ?lamp)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init (oneof (lit a) (lit b)))
  (:goal (lit b)))
