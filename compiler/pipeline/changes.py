"""What a pass did, in words, for `--stats`.

The words come from comparing the IR before the pass with the IR after it. So a plug-in's pass is
described as well as a built-in one, and no pass can report what it did not do.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import TypeAlias

from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import counted
from qbfc.ir.encoded import Encoded
from qbfc.ir.formula import FALSE, Ordered, conjuncts
from qbfc.ir.invariants import Clause, Exclusive, MutexGroup, Symmetric
from qbfc.ir.lifted import Task
from qbfc.ir.uncertainty import Uncertainty

AnyIR: TypeAlias = Task | Program | Encoded

NO_CHANGE = "changed nothing"

_INVARIANT_KINDS = {
    MutexGroup: "mutex group",
    Symmetric: "symmetric relation",
    Exclusive: "ground mutex clique",
    Clause: "invariant clause",
}


def sizes_of(ir: AnyIR) -> dict[str, int]:
    """The counts that `--stats` shows after each phase."""
    if isinstance(ir, Task):
        parameters = [parameter for schema in ir.actions for parameter in schema.parameters]
        return {
            "actions": len(ir.actions),
            "parameters": len(parameters),
            "values": sum(len(parameter.domain) for parameter in parameters),
            **_uncertainty_sizes(ir.uncertainty),
        }
    if isinstance(ir, Program):
        return {
            "actions": len(ir.step.selectors),
            "slots": len(ir.step.slots),
            "constraints": len(ir.step.constraints),
            "reads": len(ir.step.reads),
            "writes": len(ir.step.writes),
            **_uncertainty_sizes(ir.uncertainty),
        }
    return {"nodes": ir.circuit.size}


def _uncertainty_sizes(uncertainty: Uncertainty) -> dict[str, int]:
    if not uncertainty:
        return {}
    return {
        "open atoms": len(uncertainty.open_atoms),
        "outcome predicates": len(uncertainty.outcomes),
    }


def describe_change(before: AnyIR, after: AnyIR) -> str:
    """One line that says how `after` differs from `before`."""
    if after is before:
        return NO_CHANGE
    phrases = list(_count_changes(_counts(before), _counts(after)))
    if isinstance(before, Task) and isinstance(after, Task):
        phrases += [*_new_properties(before, after), *_task_changes(before, after)]
    elif isinstance(before, Program) and isinstance(after, Program):
        phrases += [*_new_properties(before, after), *_program_changes(before, after)]
    if phrases:
        return "; ".join(phrases)
    changed = [f.name for f in fields(after) if getattr(before, f.name) != getattr(after, f.name)]
    return f"rewrote the {' and the '.join(changed)}" if changed else NO_CHANGE


def _counts(ir: AnyIR) -> dict[str, int]:
    """How many of each thing the IR has, by the singular noun."""
    counts = {plural.removesuffix("s"): count for plural, count in sizes_of(ir).items()}
    if isinstance(ir, Task):
        counts["parameter value"] = counts.pop("value")
        counts["effect"] = sum(len(schema.effects) for schema in ir.actions)
    elif isinstance(ir, Program):
        counts["predicate"] = len(ir.predicates)
    return counts


def _count_changes(before: Mapping[str, int], after: Mapping[str, int]) -> Iterator[str]:
    # Only a conformant IR has counts of its uncertainty.
    nouns = [noun for noun in after if noun in before]
    fewer = []
    more = []
    for noun in nouns:
        if after[noun] < before[noun]:
            fewer.append(counted(before[noun] - after[noun], noun))
        elif after[noun] > before[noun]:
            more.append(counted(after[noun] - before[noun], noun))
    if fewer:
        yield f"removed {', '.join(fewer)}"
    if more:
        yield f"added {', '.join(more)}"


def _new_properties(before: Task | Program, after: Task | Program) -> Iterator[str]:
    """Name the invariants and the interchangeable objects that the pass has found."""
    old_kinds = Counter(type(known.statement) for known in before.facts.invariants)
    new_kinds = Counter(type(known.statement) for known in after.facts.invariants) - old_kinds
    found = [
        counted(new_kinds[kind], noun) for kind, noun in _INVARIANT_KINDS.items() if new_kinds[kind]
    ]
    if found:
        yield f"proved {', '.join(found)}"
    new_classes = after.facts.interchangeable[len(before.facts.interchangeable) :]
    if new_classes:
        objects = counted(sum(map(len, new_classes)), "interchangeable object")
        yield f"found {objects} in {counted(len(new_classes), 'set')}"


def _task_changes(before: Task, after: Task) -> Iterator[str]:
    if after.actions is not before.actions:
        new_orders = _parameter_orders(after) - _parameter_orders(before)
        if new_orders > 0:
            yield f"ordered {counted(new_orders, 'pair')} of symmetric parameters"
    if after.objects != before.objects:
        yield "renumbered the objects"
    if after.goal == FALSE and before.goal != FALSE:
        yield "found that the goal is out of reach"


def _parameter_orders(task: Task) -> int:
    schemas = (schema for schema in task.actions if len(schema.parameters) > 1)
    parts = (part for schema in schemas for part in conjuncts(schema.precondition))
    return sum(1 for part in parts if isinstance(part, Ordered))


def _program_changes(before: Program, after: Program) -> Iterator[str]:
    newly_static = _static_count(after) - _static_count(before)
    if newly_static > 0:
        yield f"marked {counted(newly_static, 'predicate')} as static"
    if after.hints.landmarks and not before.hints.landmarks:
        most = max(map(len, after.hints.landmarks))
        partitions = counted(len(after.hints.landmarks), "partition")
        yield f"found {counted(most, 'disjoint landmark')}, in the best of {partitions}"
    if after.hints.ordered_steps and not before.hints.ordered_steps:
        yield "ordered the steps that commute"
    if len(after.covers) > len(before.covers):
        yield f"minimised {counted(len(after.covers) - len(before.covers), 'table')}"
    if after.layout != before.layout:
        # With no option on, the layout is that of Shaik and van de Pol's paper.
        options = [name.replace("_", "-") for name in after.layout]
        yield f"set the layout to {', '.join(options) or 'that of the paper'}"
    if before.goal.selectors and not after.goal.selectors:
        yield "found that the goal is out of reach"


def _static_count(program: Program) -> int:
    return sum(1 for predicate in program.predicates.values() if predicate.static)
