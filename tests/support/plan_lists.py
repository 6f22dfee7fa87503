"""Lists the plans of a small model by brute force."""

from functools import cache

from qbfc.testing.brute_force.state_space import search_space


def all_plans(model, up_to):
    """Every sequence of at most that many steps that reaches the goal, the shorter first."""
    space = search_space(model)
    moves = cache(space.moves)
    plans = []
    layer = {(): space.initial}  # Every path of one length, with the node that it ends at.
    for length in range(up_to + 1):
        if length > 0:
            layer = {
                (*path, step): successor
                for path, node in layer.items()
                for step, successor in moves(node).items()
            }
        plans += [path for path, node in layer.items() if space.is_goal(node)]
    return plans
