"""Questions about the plans of a small model, answered by breadth-first search.

For a conformant model, a plan must work from every initial state and under every outcome.
"""

from collections.abc import Sequence
from functools import cache

from qbfc.testing.brute_force.state_space import Step, search_space
from qbfc.testing.model import Model


def shortest_plan(model: Model) -> list[Step] | None:
    """The steps of a shortest plan, such as `(move a b)`, or None if there is no plan at all."""
    space = search_space(model)
    for node, path in space.explore():
        if space.is_goal(node):
            return list(path)
    return None


def shortest_length(model: Model) -> int | None:
    """The length of a shortest plan, or None if there is no plan at all."""
    plan = shortest_plan(model)
    return None if plan is None else len(plan)


def plan_lengths(model: Model, up_to: int) -> set[int]:
    """Every n ≤ `up_to` with a plan of exactly n steps. A step need not change the state."""
    space = search_space(model)
    moves = cache(space.moves)
    layer = {space.initial}  # The nodes that exactly `length` steps lead to.
    lengths = set()
    for length in range(up_to + 1):
        if length > 0:
            layer = {successor for node in layer for successor in moves(node).values()}
        if any(space.is_goal(node) for node in layer):
            lengths.add(length)
    return lengths


def is_plan(model: Model, steps: Sequence[Step]) -> bool:
    """Whether the steps apply in turn and reach the goal. Text that is no step never applies."""
    return search_space(model).is_plan(steps)
