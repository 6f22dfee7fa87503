; The objects b and d have the numbers 1 and 3, so one bit tells whether an object is `wired`.
; passes: static,espresso
; encoding: qbf
(define (domain d)
  (:predicates (wired ?lamp) (lit ?lamp))
  (:action light :parameters (?lamp) :precondition (wired ?lamp) :effect (lit ?lamp)))
(define (problem p) (:domain d)
  (:objects a b c d)
  (:init (wired b) (wired d))
  (:goal (lit b)))
