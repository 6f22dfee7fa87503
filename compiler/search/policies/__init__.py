"""The search for policies. An oracle says what to do, and a builder makes rules of that.

conditions    states as sets of bits, and why a formula holds in one
moves         ground actions with their outcomes, and regression through those
controllers   the builders, which follow an oracle through every outcome; start here
by_plans      oracles that ask the classical planner, and so need no grounding
by_bdds       oracles from fixed points over BDDs, which also prove that there is no policy
by_formulas   the formulas for a policy, under a QBF solver
portfolio     which of these work on a request
"""
