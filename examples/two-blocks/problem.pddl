; Turn a tower of two blocks upside down.
(define (problem two-blocks)
  (:domain blocksworld)
  (:objects b1 b2)
  (:init (ontable b1) (on b2 b1) (clear b2))
  (:goal (on b1 b2)))
