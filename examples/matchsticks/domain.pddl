; Two players take turns to remove one or two matches. Whoever takes the last wins.
; Give --opponent they-take.
(define (domain matchsticks)
  (:requirements :typing)
  (:types count)
  (:predicates (left ?n - count)
               (one-or-two-fewer ?from ?to - count)
               (we-took-last))

  (:action take
    :parameters (?from ?to - count)
    :precondition (and (left ?from) (one-or-two-fewer ?from ?to))
    :effect (and (not (left ?from)) (left ?to) (we-took-last)))

  (:action they-take
    :parameters (?from ?to - count)
    :precondition (and (left ?from) (one-or-two-fewer ?from ?to))
    :effect (and (not (left ?from)) (left ?to) (not (we-took-last)))))
