"""The planner: which questions to ask a solver, and in what order.

running/     picks the strategies for a request, gives them turns, and adds up their findings
strategies/  the strategies, by the question that they answer
bounded/     the one way to ask a solver "is there a plan within this horizon?"
symbolic/    searches over sets of states, as BDDs
proofs/      the arguments that there is no plan, and their checks
conformant/  the strategies for a task with an unknown start, or unknown outcomes
tuning.py    every value that tunes the search
"""
