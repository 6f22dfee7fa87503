"""Turns a seed and a flavour into a task.

The answer comes first: whether the task is to have a plan, and how long. Drafts are then drawn
until one is small enough to search and deep enough for that length, and it gets a goal to match.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random
from typing import Any

from qbfc.testing.brute_force.state_space import BeliefSpace, Node, SearchSpace, search_space
from qbfc.testing.model import Model, domain_text, problem_text
from qbfc.testing.random_tasks.draft import Draft, pick
from qbfc.testing.random_tasks.flavours.adl import draft_adl
from qbfc.testing.random_tasks.flavours.derived import draft_derived
from qbfc.testing.random_tasks.flavours.independent import draft_independent
from qbfc.testing.random_tasks.flavours.invariants import draft_invariants
from qbfc.testing.random_tasks.flavours.strips import draft_strips
from qbfc.testing.random_tasks.flavours.symmetric import draft_symmetric
from qbfc.testing.random_tasks.flavours.uncertain import draft_uncertain
from qbfc.testing.random_tasks.goals import ConformantGoalChooser, GoalChooser

_DRAFTERS: dict[str, Callable[[Random], Draft]] = {
    "strips": draft_strips,
    "symmetric": draft_symmetric,
    "invariants": draft_invariants,
    "independent": draft_independent,
    "adl": draft_adl,
    "derived": draft_derived,
    "uncertain": draft_uncertain,
}
FLAVOURS = ("strips", "symmetric", "invariants", "independent", "adl", "derived")
"""The checks use these flavours by default. Their tasks are classical."""

_MAX_NODES = 250
"""A task has at most this many reachable states or beliefs, so a search takes milliseconds."""
_MAX_BELIEF_SIZE = 32
"""A reachable belief has at most this many states, for the same reason."""
_LENGTH_WEIGHTS = {0: 4, 1: 7, 2: 20, 3: 25, 4: 22, 5: 12, 6: 10}
"""A shortest plan is wanted to have each of these lengths in so many of 100 tasks."""
_UNSOLVABLE_SHARE = 0.2
"""This share of the tasks has no plan."""
_DRAFTS_PER_CONCESSION = 3
"""After each so many rejected drafts, one step less will do. Deep drafts are rare."""


@dataclass(frozen=True)
class RandomTask(Model):
    """A model that also offers its PDDL text."""

    @property
    def domain(self) -> str:
        return domain_text(self)

    @property
    def problem(self) -> str:
        return problem_text(self)


def random_task(seed: int, flavour: str) -> RandomTask:
    """Draw a task, the same for the same arguments. A shortest plan has at most six steps."""
    if flavour not in _DRAFTERS:
        raise ValueError(f"unknown flavour {flavour!r}; choose from {', '.join(FLAVOURS)}")
    rng = Random(f"{flavour} {seed}")
    is_solvable = rng.random() >= _UNSOLVABLE_SHARE
    wanted_length = pick(rng, _LENGTH_WEIGHTS)
    rejected = 0
    while True:
        draft = _DRAFTERS[flavour](rng)
        # The order of declarations must not tell the order of a plan's steps.
        draft.schemas = draft.shuffled(draft.schemas)
        model = draft.model()
        space = search_space(model)
        depths = _depths_if_small(space)
        least_length = wanted_length - rejected // _DRAFTS_PER_CONCESSION
        if depths is not None and max(depths.values()) >= least_length:
            length = min(wanted_length, max(depths.values()))
            chooser = _goal_chooser(draft, space, depths)
            goal = chooser.at_depth(length) if is_solvable else chooser.out_of_reach()
            if goal is not None:
                return replace(RandomTask(**vars(model)), goal=goal)
        rejected += 1


def _depths_if_small(space: SearchSpace[Node]) -> dict[Node, int] | None:
    """The distance of every reachable node, or None if the space is too large."""
    depths = {}
    for node, path in space.explore():
        depths[node] = len(path)
        if len(depths) > _MAX_NODES or len(space.states(node)) > _MAX_BELIEF_SIZE:
            return None
    return depths


def _goal_chooser(
    draft: Draft, space: SearchSpace[Any], depths: dict[Any, int]
) -> GoalChooser[Any]:
    if isinstance(space, BeliefSpace):
        return ConformantGoalChooser(draft, space, depths)
    return GoalChooser(draft, space, depths)
