; The two actions take a car and a port in opposite orders. With a slot for each type, their
; writes merge.
; passes: types,share-slots
(define (domain d)
  (:requirements :typing)
  (:types car port)
  (:predicates (at ?c - car ?p - port))
  (:action ship :parameters (?c - car ?p - port) :effect (at ?c ?p))
  (:action fetch :parameters (?p - port ?c - car) :effect (at ?c ?p)))
(define (problem p) (:domain d)
  (:objects van taxi - car dover calais - port)
  (:init)
  (:goal (at van calais)))
