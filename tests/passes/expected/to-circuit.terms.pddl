; Only the goal's atom has variables. What step 1 reads must be written by step 0, or hold at
; first.
; k: 2
(define (domain d)
  (:predicates (lit ?lamp))
  (:action pass-fire :parameters (?from ?to) :precondition (lit ?from) :effect (lit ?to)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init (lit a))
  (:goal (lit b)))
