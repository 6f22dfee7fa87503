"""Runs a plan of a conformant task in many worlds at once.

worlds.py      one initial state, as a task for the simulator and as text
actions.py     the steps of a plan, and the goal, as ground formulas
beliefs.py     the value of each atom in all worlds, and how a step changes it
checking.py    whether any scenario defeats a plan, decided by one SAT solver
"""
