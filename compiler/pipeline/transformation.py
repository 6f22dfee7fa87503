"""A task after the passes that transform it, and the way back for its plans.

    task as read ─run→ task ─run→ transformed task ─the other passes→ formula, search or PDDL
            plan ←restore─ plan ←restore─ plan

Each plan on the way back is validated, so that a faulty `restore` is reported under its own name.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from qbfc.ir.diagnostics import VerificationError, counted
from qbfc.ir.encoded import WayBack
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanStep, as_number
from qbfc.passes.base import Keeps, LiftedPass, Pass, plain_options, transforms
from qbfc.pipeline.registry import PASSES
from qbfc.simulation.validation import validate


@dataclass(frozen=True)
class Transformation:
    """The first passes of a pipeline, with what each of them was given and returned."""

    passes: Sequence[LiftedPass]
    tasks: Sequence[Task]
    """The task as it was read, and then the task after each pass."""
    _restored_from: dict[tuple[int, Plan], Plan] = field(default_factory=dict, compare=False)
    """For a pass's place and a plan that it has restored, the plan that it was given."""

    @property
    def task(self) -> Task:
        return self.tasks[-1]

    def restore(self, plan: Plan) -> Plan:
        """Turn a valid plan of the transformed task into a validated one of the task as read."""
        for place, pass_ in reversed(list(enumerate(self.passes))):
            before, after = self.tasks[place : place + 2]
            with PASSES.running(pass_.name):
                restored = _as_plan(pass_.restore(before, plan))
                _check_restored(pass_.keeps, before, restored, after, plan)
                if pass_.keeps == Keeps.EVERY_PLAN:
                    self._check_one_to_one(place, restored, plan)
            plan = restored
        return plan

    def _check_one_to_one(self, place: int, restored: Plan, plan: Plan) -> None:
        """Otherwise `--plans` would list a plan twice, and `--count` would count it twice."""
        if self._restored_from.setdefault((place, restored), plan) != plan:
            raise VerificationError(
                "it says that it keeps every plan, but `restore` turns two plans into the same; "
                "such a pass keeps only Keeps.EVERY_LENGTH"
            )


def transforming_passes(passes: Sequence[Pass[Any]]) -> list[LiftedPass]:
    """The lifted passes up to the last one that transforms. All of them shape the task it gets."""
    lifted = [cast("LiftedPass", each) for each in passes if each.ir == "lifted"]
    while lifted and not transforms(lifted[-1]):
        lifted.pop()
    return lifted


def way_back(passes: Sequence[LiftedPass]) -> WayBack | None:
    """What a file must say of the passes, so that `decode` can run them again."""
    if not passes:
        return None
    return WayBack(
        passes=tuple((each.name, plain_options(each)) for each in passes),
        keeps_lengths=all(each.keeps >= Keeps.SHORTEST for each in passes),
    )


def _as_plan(restored: object) -> Plan:
    """Take steps in the forms that `validate` takes: as they are, or as text."""
    if isinstance(restored, str) or not isinstance(restored, Iterable):
        raise VerificationError(f"`restore` must give a sequence of steps, not {restored!r:.60}")
    return tuple(map(_as_step, restored))


def _as_step(step: object) -> PlanStep:
    match step:
        case str() if step.strip("() "):
            action, *arguments = step.strip("() ").split()
            return PlanStep(action, tuple(arguments))
        case (str(action), [*names]) if all(isinstance(name, str) for name in names):
            return PlanStep(action, tuple(map(str, names)))
    raise VerificationError(f"`restore` must give steps that name their objects, not {step!r:.60}")


def _check_restored(keeps: Keeps, before: Task, restored: Plan, after: Task, plan: Plan) -> None:
    validation = validate(before, restored)
    if not validation.valid:
        raise VerificationError(f"`restore` gives an invalid plan: {validation.reason}")
    change = ""
    if keeps >= Keeps.SHORTEST and len(restored) != len(plan):
        change = f"of {counted(len(plan), 'step')} into one of {len(restored)}"
    elif keeps == Keeps.EVERY_PLAN and (cost := validate(after, plan).cost) != validation.cost:
        change = f"that costs {as_number(cost)} into one that costs {as_number(validation.cost)}"
    if change:
        raise VerificationError(
            f"it says that it keeps {keeps}, but `restore` turns a plan {change}; "
            "such a pass keeps only Keeps.SOLVABILITY"
        )
