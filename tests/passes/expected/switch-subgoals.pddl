; Each part of the goal is demanded only if its switch is on. The search sets the switches.
(define (domain d)
  (:predicates (lit ?lamp))
  (:action light :parameters (?lamp) :effect (lit ?lamp)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (and (lit a) (lit b))))
