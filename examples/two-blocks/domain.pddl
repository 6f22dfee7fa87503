; The running example of Shaik and van de Pol, "Classical Planning as QBF Without Grounding".
(define (domain blocksworld)
  (:requirements :strips)
  (:predicates (clear ?block) (ontable ?block) (on ?upper ?lower))

  (:action unstack
    :parameters (?upper ?lower)
    :precondition (and (clear ?upper) (on ?upper ?lower))
    :effect (and (not (on ?upper ?lower)) (ontable ?upper) (clear ?lower)))

  (:action stack
    :parameters (?upper ?lower)
    :precondition (and (clear ?upper) (clear ?lower) (ontable ?upper))
    :effect (and (not (clear ?lower)) (not (ontable ?upper)) (on ?upper ?lower))))
