"""The right answers for a small task, by visiting its states one by one."""

from collections.abc import Sequence
from functools import cache

from qbfc.testing.brute_force.state_space import StateSpace
from qbfc.testing.model import Model


def shortest_plan(task: Model) -> list[str] | None:
    """Steps such as `(move a b)`, or None if there is no plan of any length."""
    space = StateSpace(task)
    goal = space.semantics.condition(task.goal, {})
    return next((list(path) for state, path in space.explore() if goal.holds(state)), None)


def shortest_length(task: Model) -> int | None:
    plan = shortest_plan(task)
    return None if plan is None else len(plan)


def plan_lengths(task: Model, up_to: int) -> set[int]:
    """Every n ≤ `up_to` with a plan of exactly n steps. A step need not change the state."""
    space = StateSpace(task)
    goal = space.semantics.condition(task.goal, {})
    moves = cache(space.moves)
    states = {space.semantics.initial}
    lengths = set()
    for length in range(up_to + 1):
        if length:
            states = {following for state in states for following in moves(state).values()}
        if any(map(goal.holds, states)):
            lengths.add(length)
    return lengths


def is_plan(task: Model, steps: Sequence[str]) -> bool:
    """Steps are spelled as `shortest_plan` spells them. Any other text is not a step."""
    space = StateSpace(task)
    state = space.semantics.initial
    for step in steps:
        moves = space.moves(state)
        if step not in moves:
            return False
        state = moves[step]
    return space.semantics.condition(task.goal, {}).holds(state)
