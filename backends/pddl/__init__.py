"""The lifted IR, written as a PDDL domain and problem that other planners read."""
