; The ∀ picks a step, not a tuple of objects, and what that step reads is traced back.
; encoding: qbf
; passes: lean-forall
; k: 2
(define (domain d)
  (:predicates (lit ?lamp))
  (:action pass-fire :parameters (?from ?to) :precondition (lit ?from) :effect (lit ?to)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init (lit a))
  (:goal (lit b)))
