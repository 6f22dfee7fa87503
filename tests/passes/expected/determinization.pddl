; Each outcome becomes a schema of its own.
(define (domain d)
  (:predicates (lit ?lamp) (burnt))
  (:action light :parameters (?lamp) :effect (oneof (lit ?lamp) (burnt))))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (lit b)))
