; Costs become multiples of a unit. A function becomes a static predicate for each of its values.
; max-cost: 2
(define (domain d)
  (:requirements :action-costs)
  (:predicates (lit ?lamp))
  (:functions (total-cost) (price ?lamp))
  (:action light :parameters (?lamp)
    :effect (and (lit ?lamp) (increase (total-cost) (price ?lamp)))))
(define (problem p) (:domain d)
  (:objects a b)
  (:init (= (price a) 0.5) (= (price b) 1.5))
  (:goal (lit b))
  (:metric minimize (total-cost)))
