; Bring power back after a storm. Nobody may repair a line while one of its ends is live.
(define (domain blackout)
  (:requirements :adl :derived-predicates)
  (:types plant junction home - site
          site line)
  (:predicates
    (touches ?line - line ?site - site)
    (closed ?line - line)
    (broken ?line - line)
    (live ?site - site))

  ; Power spreads from the plants along closed lines. A loop cannot feed itself.
  (:derived (live ?site - site)
    (or (exists (?plant - plant) (= ?plant ?site))
        (exists (?line - line ?other - site)
          (and (touches ?line ?site) (touches ?line ?other) (closed ?line) (live ?other)))))

  (:action close
    :parameters (?line - line)
    :precondition (not (or (closed ?line) (broken ?line)))
    :effect (closed ?line))

  ; A junction's main switch opens all of its lines at once.
  (:action isolate
    :parameters (?junction - junction)
    :effect (forall (?line - line) (when (touches ?line ?junction) (not (closed ?line)))))

  (:action repair
    :parameters (?line - line)
    :precondition (and (broken ?line)
                       (forall (?site - site) (imply (touches ?line ?site) (not (live ?site)))))
    :effect (not (broken ?line))))
