"""The pipeline of `--emit pddl`: those lifted passes whose results PDDL can express.

No pass adds a plan, so a plan of what is written is a plan of the original. Every pass keeps a
shortest plan. That need not be a cheapest one, so on a task with action costs only the passes that
keep every plan may run. Any pass can be left out, since none relies on another for its soundness.

What a plug-in's pass does is not known beforehand. So it runs, and its result is dropped if PDDL
cannot express that.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from qbfc.backends.pddl.obstacles import find_obstacle, numbers_in_costs
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import Task
from qbfc.passes.base import Keeps, Pass
from qbfc.passes.lifted.invariants import Invariants
from qbfc.passes.lifted.object_symmetry import ObjectSymmetry
from qbfc.passes.lifted.parameter_symmetry import ParameterSymmetry
from qbfc.pipeline.driver import Settings
from qbfc.pipeline.manager import PassManager, Report
from qbfc.pipeline.specification import build_pipeline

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


def run_expressible_passes(task: Task, settings: Settings, report: Report) -> Expressible:
    if task.uncertainty:
        raise UsageError("--emit pddl writes classical tasks only, and this one is conformant")
    obstacle = find_obstacle(task)
    if obstacle:
        raise UsageError(f"cannot write this task as PDDL: it has {obstacle}")
    notes = []
    if task.facts != TaskProperties():
        notes.append("the supplied invariants are left out: PDDL cannot express invariants")
        task = replace(task, facts=TaskProperties())

    candidates = _candidates(settings)
    manager = PassManager(candidates, report, settings.dump_after)
    for candidate in candidates:
        reason = _reason_not_to_run(candidate, task)
        if reason is None:
            after = manager.run_pass(candidate, task)
            obstacle = find_obstacle(after)
            if obstacle:
                reason = f"PDDL cannot express {obstacle}"
            else:
                if after.facts != task.facts:
                    notes.append(f"the facts that the pass '{candidate.name}' states are left out")
                task = after
        if reason:
            notes.append(f"the pass '{candidate.name}' is left out: {reason}")

    if any(number.denominator != 1 for number in numbers_in_costs(task)):
        notes.append("some costs are not whole numbers, which Fast Downward does not read")
    return Expressible(task, notes)


def _candidates(settings: Settings) -> list[Pass[Any]]:
    """List the level's lifted passes, and every pass that the user has named."""
    passes = build_pipeline(settings.level, settings.passes, settings.encoding, Keeps.SHORTEST)
    named = build_pipeline(0, settings.passes, settings.encoding, Keeps.SHORTEST)
    names = {each.name for each in named}
    return [each for each in passes if each.ir == "lifted" or each.name in names]


def _reason_not_to_run(candidate: Pass[Any], task: Task) -> str | None:
    if candidate.ir != "lifted":
        return "PDDL is written from the lifted IR, and this pass works on a later one"
    if type(candidate) in _NEVER_EXPRESSIBLE:
        return f"PDDL cannot express {_NEVER_EXPRESSIBLE[type(candidate)]}"
    if task.has_costs and candidate.keeps < Keeps.EVERY_PLAN:
        return f"it keeps only {candidate.keeps}, so the least cost could rise"
    return None
