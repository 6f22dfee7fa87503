; `hop` is cut so that it reads `at` before it deletes it, and deletes it before it adds it.
; `rest` stays whole, but must wait until a hop is done.
; passes: split-actions{max-parameters=2}
(define (domain d)
  (:predicates (at ?p) (road ?from ?to) (rested))
  (:action hop :parameters (?from ?over ?to)
    :precondition (and (at ?from) (road ?from ?over) (road ?over ?to))
    :effect (and (not (at ?from)) (at ?to)))
  (:action rest :effect (rested)))
(define (problem p) (:domain d)
  (:objects a b c)
  (:init (at a) (road a b) (road b c))
  (:goal (at c)))
