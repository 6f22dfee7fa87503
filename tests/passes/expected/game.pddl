; `snuff` is the opponent's. The outcome of our move sets the bits that pick its lamp.
(define (domain d)
  (:predicates (lit ?lamp))
  (:action light :parameters (?lamp) :effect (lit ?lamp))
  (:action snuff :parameters (?lamp) :precondition (lit ?lamp) :effect (not (lit ?lamp))))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (lit b)))
