; The table of `=` gives way to a comparison of two slots.
(define (domain d)
  (:requirements :equality :negative-preconditions)
  (:predicates (link ?a ?b))
  (:action join :parameters (?a ?b) :precondition (not (= ?a ?b)) :effect (link ?a ?b)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (link a b)))
