; Lamps can be lit in any order. The pass only asks the encoding to pick one.
; encoding: direct
(define (domain d)
  (:predicates (lit ?lamp))
  (:action light :parameters (?lamp) :effect (lit ?lamp)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (and (lit a) (lit b))))
