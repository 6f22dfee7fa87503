"""Seeded random tasks that are small enough to search and hard enough to catch a wrong answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count, islice
from random import Random

from qbfc.testing.brute_force.state_space import StateSpace
from qbfc.testing.model import Model
from qbfc.testing.pddl_text import domain_text, problem_text
from qbfc.testing.random_tasks.draft import Draft
from qbfc.testing.random_tasks.flavours.adl import draft_adl
from qbfc.testing.random_tasks.flavours.derived import draft_derived
from qbfc.testing.random_tasks.flavours.independent import draft_independent
from qbfc.testing.random_tasks.flavours.invariants import draft_invariants
from qbfc.testing.random_tasks.flavours.strips import draft_strips
from qbfc.testing.random_tasks.flavours.symmetric import draft_symmetric
from qbfc.testing.random_tasks.goals import GoalChooser

_DRAFTERS: dict[str, Callable[[Random], Draft]] = {
    "strips": draft_strips,
    "symmetric": draft_symmetric,
    "invariants": draft_invariants,
    "independent": draft_independent,
    "adl": draft_adl,
    "derived": draft_derived,
}
FLAVOURS = tuple(_DRAFTERS)

_MOST_STATES = 250
_LENGTH_WEIGHTS = (4, 7, 20, 25, 22, 12, 10)
"""For shortest plans of 0 to 6 steps."""
_UNSOLVABLE_SHARE = 0.2
_DRAFTS_PER_CONCESSION = 3
"""After this many drafts that are too shallow, one step less will do."""


@dataclass(frozen=True)
class RandomTask(Model):
    @property
    def domain(self) -> str:
        return domain_text(self)

    @property
    def problem(self) -> str:
        return problem_text(self)


def random_task(seed: int, flavour: str) -> RandomTask:
    """The same task for the same arguments. A shortest plan, if any, has at most six steps."""
    if flavour not in _DRAFTERS:
        raise ValueError(f"unknown flavour {flavour!r}; choose from {', '.join(FLAVOURS)}")
    rng = Random(f"{flavour} {seed}")
    is_solvable = rng.random() >= _UNSOLVABLE_SHARE
    wanted = rng.choices(range(len(_LENGTH_WEIGHTS)), _LENGTH_WEIGHTS)[0]
    failures = count()
    while True:
        draft = _DRAFTERS[flavour](rng)
        # The order of declarations must not tell the order of a plan's steps.
        draft.schemas = draft.shuffled(draft.schemas)
        model = draft.model()
        space = StateSpace(model)
        depths = {state: len(path) for state, path in islice(space.explore(), _MOST_STATES + 1)}
        length = min(wanted, max(depths.values()))
        concession = next(failures) // _DRAFTS_PER_CONCESSION
        if len(depths) <= _MOST_STATES and length >= wanted - concession:
            chooser = GoalChooser(draft, space.semantics, depths)
            goal = chooser.at_depth(length) if is_solvable else chooser.out_of_reach()
            return replace(RandomTask(**vars(model)), goal=goal)
