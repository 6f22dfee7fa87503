"""Lists the plans of a small model by brute force."""

from functools import cache

from qbfc.testing.brute_force.state_space import StateSpace


def all_plans(task, up_to):
    """Every sequence of at most that many steps that ends in a goal state, the shorter first."""
    space = StateSpace(task)
    goal = space.semantics.condition(task.goal, {})
    moves = cache(space.moves)
    paths = [((), space.semantics.initial)]
    for path, state in paths:
        if len(path) < up_to:
            paths += (((*path, step), following) for step, following in moves(state).items())
    return [path for path, state in paths if goal.holds(state)]
