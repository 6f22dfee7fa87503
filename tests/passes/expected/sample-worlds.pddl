; The sample has both worlds. `lit` gets a world as its first argument, and `ready` needs none.
(define (domain d)
  (:predicates (lit ?lamp) (ready))
  (:action light :parameters (?lamp) :precondition (ready) :effect (lit ?lamp)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init (ready) (oneof (lit a) (lit b)))
  (:goal (lit b)))
