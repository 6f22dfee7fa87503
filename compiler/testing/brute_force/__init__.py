"""The right answers for a small task, found by visiting its states one by one.

`semantics` makes a model's formulas ground. `state_space` applies its actions, and answers
questions about plans, and `policies` those about policies. None of them imports the compiler, so a
fault of the compiler cannot hide by being on both sides of a comparison.
"""

from qbfc.testing.brute_force.policies import Arena
from qbfc.testing.brute_force.state_space import (
    is_plan,
    plan_lengths,
    shortest_length,
    shortest_plan,
)

__all__ = ["Arena", "is_plan", "plan_lengths", "shortest_length", "shortest_plan"]
