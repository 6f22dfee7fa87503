"""The `independent` flavour: jobs whose steps commute, but for a few couplings between them."""

from dataclasses import dataclass, field
from itertools import pairwise
from random import Random

from qbfc.testing.model import OBJECT, Universe, atom
from qbfc.testing.random_tasks.draft import Draft
from qbfc.testing.random_tasks.near_misses import spoil_a_schema


@dataclass
class _Step:
    """Literals as text. Those of a job that is done for each object are about ?x."""

    job: int
    result: str
    needs: list[str] = field(default_factory=list)
    effects: list[str] = field(default_factory=list)


def draft_independent(rng: Random) -> Draft:
    names = "abc"[: rng.choice((1, 2, 2, 2, 3))]
    constants = tuple(name for name in names if rng.random() < 0.3)
    draft = Draft(rng, Universe({}, dict.fromkeys(names, "object"), constants))
    steps = [step for job in range(draft.count(0, 0, 3, 4, 1)) for step in _job(draft, job)]
    couplings = (_undo, _forbid, _depend, _also_achieve, _shortcut, _share_a_tool)
    for couple in rng.choices(couplings, (5, 5, 3, 2, 2, 2), k=draft.count(1, 4, 5, 3)):
        one = rng.choice(steps)
        other = rng.choice([step for step in steps if step.job != one.job])
        steps += couple(draft, one, other)
    for step in steps:
        needs, effects = ",".join(step.needs), ",".join(step.effects)
        parameters = {name: OBJECT for name in ("?x", "?y") if name in needs + effects}
        draft.add_action("step", parameters, needs, effects)
    if draft.chance(0.2):
        spoil_a_schema(draft)
    return draft


def _job(draft: Draft, job: int) -> list[_Step]:
    """A chain of steps, each of which needs the result of the one before, and may use it up."""
    is_lifted = draft.chance(0.3 if job else 0.7)
    signature, term = ((OBJECT,), " ?x") if is_lifted else ((), "")
    stages = [f"job{job}-{stage}" for stage in range(1 + draft.count(0, 4, 4, 1 - is_lifted))]
    for stage in stages:
        draft.declare(stage, *signature)
    draft.init += draft.ground_atoms(stages[0])
    draft.goal_ideas += draft.ground_atoms(stages[-1])
    steps = []
    for before, after in pairwise(stage + term for stage in stages):
        steps.append(_Step(job, after, [before], [after, draft.maybe(0.5, f"not {before}")]))
    return steps


def _aimed(draft: Draft, fact: str) -> str:
    """Another job's atom: about the same object, any other, or a constant."""
    return fact.replace("?x", draft.rng.choice(("?x", "?x", "?y", *draft.universe.constants)))


def _undo(draft: Draft, one: _Step, other: _Step) -> list[_Step]:
    """One deletes what the other needs, so must come later, or makes, so must come earlier."""
    one.effects.append(f"not {_aimed(draft, draft.rng.choice((other.needs[0], other.result)))}")
    return []


def _forbid(draft: Draft, one: _Step, other: _Step) -> list[_Step]:
    one.needs.append(f"not {_aimed(draft, draft.rng.choice((other.needs[0], other.result)))}")
    return []


def _depend(draft: Draft, one: _Step, other: _Step) -> list[_Step]:
    one.needs.append(_aimed(draft, other.result))
    return []


def _also_achieve(draft: Draft, one: _Step, other: _Step) -> list[_Step]:
    """Then counting one step for each landmark counts too many."""
    one.effects.append(_aimed(draft, other.result))
    return []


def _shortcut(draft: Draft, one: _Step, other: _Step) -> list[_Step]:
    """A second way to a result, so that the steps before it are no landmarks."""
    result = _aimed(draft, one.result)
    return [_Step(one.job, result, [other.result], [result])]


def _share_a_tool(draft: Draft, one: _Step, other: _Step) -> list[_Step]:
    """Both use up a tool, which a step of its own may bring back."""
    tool = f"tool{len(draft.predicates)}"
    draft.declare(tool)
    draft.init.append(atom(tool))
    for step in (one, other):
        step.needs.append(tool)
        step.effects.append(f"not {tool}")
    return [_Step(-1, tool, [draft.rng.choice((one, other)).result], [tool])] * draft.count(1, 4)
