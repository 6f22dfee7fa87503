; Nothing needs lamp a. `kindle` does to lamp b just what `light` does.
; encoding: direct
(define (domain d)
  (:predicates (lit ?lamp))
  (:action light :parameters (?lamp) :effect (lit ?lamp))
  (:action kindle :parameters (?lamp) :effect (lit ?lamp)))
(define (problem p) (:domain d)
  (:objects a b)
  (:init)
  (:goal (lit b)))
