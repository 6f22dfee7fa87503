; Bring the four aces to the top of a shuffled deck. A card is named by suit and rank:
; sa is the ace of spades, h10 the ten of hearts.
(define (problem four-aces)
  (:domain card-trick)
  (:objects
    sa s2 s3 s4 s5 s6 s7 s8 s9 s10 sj sq sk
    ha h2 h3 h4 h5 h6 h7 h8 h9 h10 hj hq hk
    da d2 d3 d4 d5 d6 d7 d8 d9 d10 dj dq dk
    ca c2 c3 c4 c5 c6 c7 c8 c9 c10 cj cq ck - card)
  (:init
    (top c3)
    (on c3 dq) (on dq s10) (on s10 hk) (on hk c4) (on c4 d8) (on d8 c6) (on c6 ck)
    (on ck s6) (on s6 c9) (on c9 s2) (on s2 c8) (on c8 h6) (on h6 h4) (on h4 h2)
    (on h2 c2) (on c2 d10) (on d10 dj) (on dj h10) (on h10 d5) (on d5 c5) (on c5 s9)
    (on s9 d7) (on d7 sa) (on sa d6) (on d6 dk) (on dk ha) (on ha d9) (on d9 c7)
    (on c7 da) (on da s4) (on s4 s7) (on s7 ca) (on ca h8) (on h8 s3) (on s3 sj)
    (on sj hj) (on hj h3) (on h3 cq) (on cq d2) (on d2 d4) (on d4 c10) (on c10 s8)
    (on s8 sq) (on sq cj) (on cj h9) (on h9 hq) (on hq s5) (on s5 h7) (on h7 sk)
    (on sk h5) (on h5 d3)
    (bottom d3))
  (:goal (and (top sa) (on sa ha) (on ha da) (on da ca))))
