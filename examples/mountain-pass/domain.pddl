; A driver learns only at a barrier whether the pass behind it is open. The goal
; must be reached either way.
(define (domain mountain-pass)
  (:requirements :typing :negative-preconditions :non-deterministic)
  (:types place)
  (:predicates (at ?p - place)
               (road ?from ?to - place)
               (climb ?from ?barrier - place)
               (pass ?barrier ?to - place)
               (diversion ?barrier ?to - place)
               (open ?barrier - place))

  (:action drive
    :parameters (?from ?to - place)
    :precondition (and (at ?from) (road ?from ?to))
    :effect (and (not (at ?from)) (at ?to)))

  (:action drive-up
    :parameters (?from ?barrier - place)
    :precondition (and (at ?from) (climb ?from ?barrier))
    :effect (and (not (at ?from)) (at ?barrier)
                 (oneof (open ?barrier) (not (open ?barrier)))))

  (:action cross
    :parameters (?barrier ?to - place)
    :precondition (and (at ?barrier) (pass ?barrier ?to) (open ?barrier))
    :effect (and (not (at ?barrier)) (at ?to)))

  ; A diversion is opened only while the pass is closed.
  (:action divert
    :parameters (?barrier ?to - place)
    :precondition (and (at ?barrier) (diversion ?barrier ?to) (not (open ?barrier)))
    :effect (and (not (at ?barrier)) (at ?to))))
