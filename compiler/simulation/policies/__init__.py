"""Checks a policy on the task as it was read.

validation.py   fits the rules to the task, and lets the two checks take turns
by_states.py    walks the states that the policy reaches, which also shows how a bad one fails
by_rules.py     proves a policy right with a SAT solver, and lists no state
"""
