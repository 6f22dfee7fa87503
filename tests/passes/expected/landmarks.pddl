; Every plan goes to b and goes to c, so it has at least two steps.
; encoding: direct
(define (domain d)
  (:predicates (at ?p) (road ?from ?to))
  (:action go :parameters (?from ?to)
    :precondition (and (at ?from) (road ?from ?to))
    :effect (and (not (at ?from)) (at ?to))))
(define (problem p) (:domain d)
  (:objects a b c)
  (:init (at a) (road a b) (road b c))
  (:goal (at c)))
