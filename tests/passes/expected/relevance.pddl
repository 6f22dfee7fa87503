; The goal has no use for a song, nor for lamp a.
(define (domain d)
  (:predicates (lit ?lamp) (happy))
  (:action light :parameters (?lamp) :effect (lit ?lamp))
  (:action sing :effect (happy)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (lit b)))
