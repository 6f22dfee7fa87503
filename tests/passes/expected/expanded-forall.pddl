; The pass only picks a layout, since one lamp takes few clauses.
; encoding: qbf
(define (domain d)
  (:predicates (lit ?lamp))
  (:action light :parameters (?lamp) :effect (lit ?lamp)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (lit b)))
