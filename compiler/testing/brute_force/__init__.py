"""The right answers for a small task, found by visiting its states one by one.

`semantics` grounds a model's formulas into `conditions` and `effects`, `state_space` applies its
actions, and `search` answers questions about plans. None of them imports the compiler, so a fault
of the compiler cannot hide by being on both sides of a comparison.
"""

from qbfc.testing.brute_force.state_space import (
    is_plan,
    plan_lengths,
    shortest_length,
    shortest_plan,
)

__all__ = ["is_plan", "plan_lengths", "shortest_length", "shortest_plan"]
