; Stack a deck of cards with moves that look honest.
;
; `riffle` has 11 parameters, each of which can be any of the 52 cards, and no predicate is static.
; That makes 52^11, about 7.5 * 10^18, ground actions. Reachability analysis does not help: the
; two moves can put the deck in any order, so each of the 52!/41!, about 2.4 * 10^18, ground
; actions with distinct cards is applicable in some reachable state.
(define (domain card-trick)
  (:requirements :strips :typing)
  (:types card)
  (:predicates (top ?card - card) (bottom ?card - card) (on ?upper ?lower - card))

  ; Lift the cards from ?top down to ?upper, and put them under the rest.
  (:action cut
    :parameters (?top ?upper ?lower ?bottom - card)
    :precondition (and (top ?top) (on ?upper ?lower) (bottom ?bottom))
    :effect (and (not (top ?top)) (not (on ?upper ?lower)) (not (bottom ?bottom))
                 (top ?lower) (on ?bottom ?top) (bottom ?upper)))

  ; Interleave the top five cards with the next five, into the order f a g b h c i d j e.
  (:action riffle
    :parameters (?a ?b ?c ?d ?e ?f ?g ?h ?i ?j ?rest - card)
    :precondition (and (top ?a)
                       (on ?a ?b) (on ?b ?c) (on ?c ?d) (on ?d ?e) (on ?e ?f)
                       (on ?f ?g) (on ?g ?h) (on ?h ?i) (on ?i ?j) (on ?j ?rest))
    :effect (and (not (top ?a))
                 (not (on ?a ?b)) (not (on ?b ?c)) (not (on ?c ?d)) (not (on ?d ?e))
                 (not (on ?e ?f)) (not (on ?f ?g)) (not (on ?g ?h)) (not (on ?h ?i))
                 (not (on ?i ?j)) (not (on ?j ?rest))
                 (top ?f)
                 (on ?f ?a) (on ?a ?g) (on ?g ?b) (on ?b ?h) (on ?h ?c)
                 (on ?c ?i) (on ?i ?d) (on ?d ?j) (on ?j ?e) (on ?e ?rest))))
