"""Finds plans of a transformed task by brute force, for its pass to restore.

A solver would give one plan, and only within a bound. Here every state is visited, so it is known
whether there is a plan at all. And each action is shown to `restore` in some plan, if it is in any.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import islice
from random import Random
from typing import Any

from qbfc.ir.formula import bind
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanStep
from qbfc.testing.brute_force.state_space import search_space
from qbfc.testing.checks.loaded_tasks import model_of

MAX_STATES = 20_000
_PLANS_PER_ACTION = 3


def some_plans(task: Task) -> list[Plan] | None:
    """A shortest plan, and a few through each action. None if there are too many states."""
    # Actions may share a name, and need not show their parameters in order. So they go by number.
    numbered = [replace(action, name=str(number)) for number, action in enumerate(task.actions)]
    space = search_space(model_of(task.with_actions(numbered)))
    paths_to = dict(islice(space.explore(), MAX_STATES + 1))
    if len(paths_to) > MAX_STATES:
        return None

    moves_into = defaultdict(list)
    for state in paths_to:
        for step, successor in space.moves(state).items():
            moves_into[successor].append((state, step))

    # Walk back from the goal states. Each move that is met lies on a plan.
    queue = [state for state in paths_to if space.is_goal(state)]
    paths_from: dict[Any, tuple[str, ...]] = dict.fromkeys(queue, ())
    plans = [paths_to[state] for state in queue[:1]]
    plans_through = defaultdict(list)
    for successor in queue:
        for state, step in moves_into[successor]:
            plans_through[step.strip("()").split()[0]].append((state, step, successor))
            if state not in paths_from:
                paths_from[state] = (step, *paths_from[successor])
                queue.append(state)
    for moves in plans_through.values():
        for state, step, successor in Random(0).sample(moves, min(len(moves), _PLANS_PER_ACTION)):
            plans.append((*paths_to[state], step, *paths_from[successor]))
    return [tuple(_plan_step(task, step) for step in plan) for plan in plans]


def _plan_step(task: Task, step: str) -> PlanStep:
    number, *objects = step.strip("()").split()
    action = task.actions[int(number)]
    binding = dict(zip((parameter.name for parameter in action.parameters), objects, strict=True))
    terms = bind(action.arguments, binding)
    return PlanStep(action.name, tuple(t if isinstance(t, str) else task.objects[t] for t in terms))
