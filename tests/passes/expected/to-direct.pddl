; Only the reachable instances are made, and their static preconditions are gone.
; encoding: direct
(define (domain d)
  (:predicates (at ?p) (road ?from ?to))
  (:action go :parameters (?from ?to)
    :precondition (and (at ?from) (road ?from ?to))
    :effect (and (not (at ?from)) (at ?to))))
(define (problem p) (:domain d)
  (:objects a b c d)
  (:init (at a) (road a b) (road b c) (road d c))
  (:goal (at c)))
