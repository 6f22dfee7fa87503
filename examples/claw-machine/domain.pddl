; A claw that may miss the toy, and may drop it on the way. No fixed sequence of
; actions is sure to win, but trying again is, if the machine is fair.
(define (domain claw-machine)
  (:requirements :typing :negative-preconditions :conditional-effects :non-deterministic)
  (:types spot)
  (:predicates (claw-over ?s - spot)
               (toy-at ?s - spot)
               (rail ?from ?to - spot)
               (chute ?s - spot)
               (holding)
               (won))

  (:action grab
    :parameters (?s - spot)
    :precondition (and (claw-over ?s) (toy-at ?s))
    :effect (oneof (and (holding) (not (toy-at ?s)))
                   (and)))

  ; The jolt at the start may shake the toy loose.
  (:action slide
    :parameters (?from ?to - spot)
    :precondition (and (claw-over ?from) (rail ?from ?to))
    :effect (and (not (claw-over ?from)) (claw-over ?to)
                 (when (holding)
                   (oneof (and)
                          (and (not (holding)) (toy-at ?from))))))

  (:action release
    :parameters (?s - spot)
    :precondition (and (claw-over ?s) (chute ?s) (holding))
    :effect (and (not (holding)) (won))))
