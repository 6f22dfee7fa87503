"""From proved invariants to the clauses that state them. Start with `placement.py`.

An invariant holds in every reachable state, so its clauses remove no plan, and only help a solver.
It is therefore always sound to leave some out, as the limits in these modules do.
"""
