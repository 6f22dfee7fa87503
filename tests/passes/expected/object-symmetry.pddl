; The initial state sets a apart, and the goal b. Nothing tells c from d.
(define (domain d)
  (:predicates (lit ?lamp))
  (:action light :parameters (?lamp) :effect (lit ?lamp)))
(define (problem p) (:domain d)
  (:objects a b c d)
  (:init (lit a))
  (:goal (lit b)))
