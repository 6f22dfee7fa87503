"""The `independent` flavour: jobs whose steps commute, but for a few couplings between them.

A job is a chain of steps. A coupling ties a step of one job to a step of another. These tasks aim
at parallel steps, at orders imposed on commuting actions, and at landmarks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from random import Random
from typing import TypeAlias

from qbfc.testing.model import OBJECT, Universe, atom
from qbfc.testing.random_tasks.draft import Draft
from qbfc.testing.random_tasks.near_misses import spoil_a_schema


@dataclass
class _Step:
    """A schema to be, with its literals as text. A job done for each object speaks of ?x."""

    job: int | None
    result: str
    """The atom that the step is there to add."""
    preconditions: list[str]
    """The first is the result of the step that it follows."""
    effects: list[str]


_Coupling: TypeAlias = Callable[[Draft, _Step, _Step], list[_Step]]
"""A coupling may change two steps of different jobs, and returns any further steps."""


def draft_independent(rng: Random) -> Draft:
    object_count = rng.choice((1, 2, 2, 2, 3))
    names = "abc"[:object_count]
    constants = tuple(name for name in names if rng.random() < 0.3)
    universe = Universe(parents={}, objects=dict.fromkeys(names, "object"), constants=constants)
    draft = Draft(rng, universe)
    steps = []
    for job in range(draft.pick({2: 3, 3: 4, 4: 1})):
        steps += _add_job(draft, job)
    for couple in _draw_couplings(draft):
        step = rng.choice(steps)
        other = rng.choice([candidate for candidate in steps if candidate.job != step.job])
        steps += couple(draft, step, other)
    for step in steps:
        text = " ".join(step.preconditions + step.effects)
        parameters = {name: OBJECT for name in ("?x", "?y") if name in text}
        draft.add_action("step", parameters, step.preconditions, step.effects)
    if draft.chance(0.2):
        spoil_a_schema(draft)
    return draft


def _add_job(draft: Draft, job: int) -> list[_Step]:
    """Declare a job's stages, and return its steps. Each needs one stage and adds the next."""
    is_lifted = draft.chance(0.7 if job == 0 else 0.3)
    # A job that is done for each object is kept shorter, since its stages multiply the states.
    step_count = draft.pick({1: 4, 2: 4} if is_lifted else {1: 4, 2: 4, 3: 1})
    stages = [f"job{job}-{number}" for number in range(step_count + 1)]
    signature = (OBJECT,) if is_lifted else ()
    for stage in stages:
        draft.declare(stage, *signature)
    draft.init += draft.ground_atoms(stages[0])
    draft.goal_candidates += draft.ground_atoms(stages[-1])
    facts = [f"{stage} ?x" for stage in stages] if is_lifted else stages
    steps = []
    for before, after in pairwise(facts):
        step = _Step(job, result=after, preconditions=[before], effects=[after])
        if draft.chance(0.5):
            step.effects.append(f"not {before}")
        steps.append(step)
    return steps


def _draw_couplings(draft: Draft) -> list[_Coupling]:
    weights: dict[_Coupling, float] = {
        _undo: 5,
        _forbid: 5,
        _depend: 3,
        _also_achieve: 2,
        _shortcut: 2,
        _share_a_tool: 2,
    }
    count = draft.pick({0: 1, 1: 4, 2: 5, 3: 3})
    return [draft.pick(weights) for _ in range(count)]


def _retargeted(draft: Draft, fact: str) -> str:
    """Make another job's atom speak of the same object, of any other, or of a constant."""
    return fact.replace("?x", draft.rng.choice(("?x", "?x", "?y", *draft.universe.constants)))


def _undo(draft: Draft, step: _Step, other: _Step) -> list[_Step]:
    """Let the step delete what the other needs or adds, which fixes their order."""
    fact = draft.rng.choice((other.preconditions[0], other.result))
    step.effects.append(f"not {_retargeted(draft, fact)}")
    return []


def _forbid(draft: Draft, step: _Step, other: _Step) -> list[_Step]:
    """Let the step need the absence of what the other needs or adds."""
    fact = draft.rng.choice((other.preconditions[0], other.result))
    step.preconditions.append(f"not {_retargeted(draft, fact)}")
    return []


def _depend(draft: Draft, step: _Step, other: _Step) -> list[_Step]:
    """Let the step need the other's result."""
    step.preconditions.append(_retargeted(draft, other.result))
    return []


def _also_achieve(draft: Draft, step: _Step, other: _Step) -> list[_Step]:
    """Let the step add the other's result too, so that one step for each landmark is too many."""
    step.effects.append(_retargeted(draft, other.result))
    return []


def _shortcut(draft: Draft, step: _Step, other: _Step) -> list[_Step]:
    """Add a second way to the step's result, so that the stages before it are no landmarks."""
    result = _retargeted(draft, step.result)
    return [_Step(step.job, result, preconditions=[other.result], effects=[result])]


def _share_a_tool(draft: Draft, step: _Step, other: _Step) -> list[_Step]:
    """Let both steps use up one tool, which a further step mostly can bring back."""
    tool = f"tool{len(draft.predicates)}"
    draft.declare(tool)
    draft.init.append(atom(tool))
    for user in (step, other):
        user.preconditions.append(tool)
        user.effects.append(f"not {tool}")
    first_user = draft.rng.choice((step, other))
    if draft.chance(0.2):
        return []
    return [_Step(job=None, result=tool, preconditions=[first_user.result], effects=[tool])]
