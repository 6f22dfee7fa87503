; Each pass leads to the lake. If the north one is closed, the driver is sent back
; home. If the south one is, there is a tunnel.
(define (problem to-the-lake)
  (:domain mountain-pass)
  (:objects home north south tunnel lake - place)
  (:init (at home)
         (climb home north) (pass north lake) (diversion north home)
         (climb home south) (pass south lake) (diversion south tunnel)
         (road tunnel lake))
  (:goal (at lake)))
