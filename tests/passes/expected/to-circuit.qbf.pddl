; The paper's formula: ∃ step ∀ y ∃ whether y is lit at each time.
; encoding: qbf
; k: 1
(define (domain d)
  (:predicates (lit ?lamp))
  (:action light :parameters (?lamp) :effect (lit ?lamp)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (lit b)))
