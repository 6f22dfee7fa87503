; An `exists` gets a slot for its witness, an `or` becomes a constraint, and a `forall` stays one
; write.
(define (domain d)
  (:requirements :adl)
  (:predicates (lit ?lamp) (day) (dark))
  (:action light :parameters (?lamp) :precondition (or (day) (dark)) :effect (lit ?lamp))
  (:action blow-fuse
    :precondition (exists (?some) (lit ?some))
    :effect (and (forall (?each) (not (lit ?each))) (when (not (day)) (dark)))))
(define (problem p) (:domain d)
  (:objects a b)
  (:init (day))
  (:goal (lit b)))
