"""Proving claimed invariants by induction, before any formula uses them.

claims           what must be proved after a pass, and what happens if the proof fails
induction        the base case, and the search for the claims that are inductive together
inductive_step   one SAT problem: can this action make this clause false?
partial_state    what a model of that problem says about the state
"""
