"""Plans for conformant tasks, found without a QBF solver.

Every strategy here plans for a few scenarios only, asks which other scenario defeats that plan,
and plans again with that one too (Grastien and Scala 2020). A length that has no plan for the few
has none for all.

portfolio.py   which of the strategies below work on a request
pool.py        many scenarios as bit sets, which find a defeat faster than the validator
by_worlds.py   the strategy that hands each sample to the classical planner
by_samples.py  the strategy that keeps one solver while its sample grows
chain.py       any plan, as a chain of short plans from that solver
"""
