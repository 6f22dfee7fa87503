; The door is never both open and shut, so `cheat` never applies.
; encoding: direct
(define (domain d)
  (:predicates (open) (shut) (won))
  (:action pull :precondition (shut) :effect (and (not (shut)) (open)))
  (:action enter :precondition (open) :effect (won))
  (:action cheat :precondition (and (open) (shut)) :effect (won)))
(define (problem p) (:domain d)
  (:init (shut))
  (:goal (won)))
