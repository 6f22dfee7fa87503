; Two actions that may fail no longer share an outcome predicate.
(define (domain d)
  (:predicates (lit))
  (:action strike :effect (oneof (lit) (and)))
  (:action rub :effect (oneof (lit) (and))))
(define (problem p) (:domain d)
  (:init)
  (:goal (lit)))
