; `join` treats its two parameters alike, and `point` does not.
(define (domain d)
  (:predicates (link ?a ?b))
  (:action join :parameters (?a ?b) :effect (and (link ?a ?b) (link ?b ?a)))
  (:action point :parameters (?a ?b) :effect (link ?a ?b)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (link a b)))
