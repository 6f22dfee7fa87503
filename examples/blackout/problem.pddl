;       feeder         high-street          lane (broken)        track
; dam ---------- hub --------------- bakery - - - - - - - farm --------- cottage
(define (problem after-the-storm)
  (:domain blackout)
  (:objects
    dam - plant
    hub - junction
    bakery farm cottage - home
    feeder high-street lane track - line)
  (:init
    (touches feeder dam) (touches feeder hub) (closed feeder)
    (touches high-street hub) (touches high-street bakery) (closed high-street)
    (touches lane bakery) (touches lane farm) (broken lane)
    (touches track farm) (touches track cottage) (closed track))
  (:goal (forall (?home - home) (live ?home))))
