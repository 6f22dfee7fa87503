"""The pipeline of `--emit pddl`: those lifted passes whose results PDDL can express.

A plan of what is written is a plan of the original, or else `decode` restores it. A shortest plan
need not be a cheapest one. So on a task with action costs, a pass that prunes may run only if it
keeps every plan. Any pass can be left out, since none relies on another for its soundness.

What a plug-in's pass does is not known beforehand. So it runs, and its result is dropped if PDDL
cannot express that.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from qbfc.backends.pddl.writer import find_obstacle, numbers_in_costs
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import Action, Task
from qbfc.passes.base import Keeps, Pass, transforms
from qbfc.passes.lifted.invariants import Invariants
from qbfc.passes.lifted.object_symmetry import ObjectSymmetry
from qbfc.passes.lifted.parameter_symmetry import ParameterSymmetry
from qbfc.pipeline.driver import Settings
from qbfc.pipeline.kinds import ASSUMES_ONE_WORLD, kind_of
from qbfc.pipeline.manager import PassManager, Report
from qbfc.pipeline.specification import build_pipeline, named_passes

_NEVER_EXPRESSIBLE: dict[type[Pass[Any]], str] = {
    Invariants: "invariants",
    ObjectSymmetry: "an order of objects",
    ParameterSymmetry: "an order of objects",
}
"""Our passes that need not even be tried, each with what it would yield."""


class Expressible(NamedTuple):
    """A task that can be written as PDDL, and what its user should know."""

    task: Task
    notes: list[str]
    passes: list[Pass[Any]]
    """Those that have run."""


def run_expressible_passes(task: Task, settings: Settings, report: Report) -> Expressible:
    """Raises UsageError if the task itself cannot be written."""
    obstacle = find_obstacle(task)
    if obstacle:
        raise UsageError(f"cannot write this task as PDDL: it has {obstacle}")
    notes = []
    if task.facts != TaskProperties():
        notes.append("the supplied invariants are left out: PDDL cannot express invariants")
        task = replace(task, facts=TaskProperties())

    candidates = _candidates(settings)
    reasons = _reasons_not_to_run(candidates, task)
    manager = PassManager(candidates, report, settings.dump_after)
    applied = []
    for candidate in candidates:
        name = candidate.name
        if name in reasons:
            notes.append(f"the pass '{name}' is left out: {reasons[name]}")
            continue
        after = manager.run_pass(candidate, task)
        if transforms(candidate):
            after = after.with_actions(map(_in_order_of_arguments, after.actions))
        obstacle = find_obstacle(after)
        if obstacle and transforms(candidate):
            raise UsageError(f"PDDL cannot express the task after '{name}': it has {obstacle}")
        if obstacle:
            notes.append(f"the pass '{name}' is left out: PDDL cannot express {obstacle}")
            continue
        if after.facts != task.facts:
            notes.append(f"the facts that the pass '{name}' states are left out")
        task = after
        applied.append(candidate)

    if any(number.denominator != 1 for number in numbers_in_costs(task)):
        notes.append("some costs are not whole numbers, which Fast Downward does not read")
    return Expressible(task, notes, applied)


def _in_order_of_arguments(action: Action) -> Action:
    """In PDDL, the order of the parameters is that of a step's arguments."""
    parameters = sorted(action.parameters, key=lambda each: action.arguments.index(each.name))
    return replace(action, parameters=tuple(parameters))


def _candidates(settings: Settings) -> list[Pass[Any]]:
    """List the level's lifted passes, and every pass that the user has named."""
    passes = build_pipeline(settings.level, settings.passes, settings.encoding, settings.needs)
    named = named_passes(settings.passes)
    return [each for each in passes if each.ir == "lifted" or each.name in named]


def _reasons_not_to_run(candidates: Sequence[Pass[Any]], task: Task) -> dict[str, str]:
    """Say, by their names, why some of the passes must be left out whatever they would yield."""
    skipped = kind_of(task).passes_standing_aside(candidates, named=())
    reasons = dict.fromkeys(skipped, ASSUMES_ONE_WORLD)
    for each in candidates:
        if each.ir != "lifted":
            reasons[each.name] = "it works on a later IR than the one that PDDL is written from"
        elif type(each) in _NEVER_EXPRESSIBLE:
            reasons[each.name] = f"PDDL cannot express {_NEVER_EXPRESSIBLE[type(each)]}"
        elif task.has_costs and each.keeps < Keeps.EVERY_PLAN and not transforms(each):
            reasons[each.name] = f"it keeps only {each.keeps}, so the least cost could rise"
    return reasons
