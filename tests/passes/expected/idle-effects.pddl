; The add of `awake` wins over its delete. It then changes nothing, since `awake` held before.
(define (domain d)
  (:predicates (awake) (fed))
  (:action eat :precondition (awake) :effect (and (not (awake)) (awake) (fed))))
(define (problem p) (:domain d)
  (:init (awake))
  (:goal (fed)))
