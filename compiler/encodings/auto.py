"""Picks among `direct`, `ground` and `terms` by their estimated sizes."""

from dataclasses import replace
from functools import partial

from qbfc.analysis.reachability.grounding import grounding_within
from qbfc.analysis.sizes import ground_clauses, terms_clauses
from qbfc.encodings.direct import DIRECT
from qbfc.encodings.encoding import Delegation, Encoding
from qbfc.encodings.terms import TERMS
from qbfc.ir.constraints import Program
from qbfc.ir.formula import literals
from qbfc.ir.lifted import Action, Task

_DIRECT_LITERALS = 25_000
_LITERALS_PER_VALUE = 10
"""A task is small while its ground actions are few, or while slots would be large as well."""
_PARALLEL_LITERALS = 400_000
"""For any plan at all, ground actions pay much longer, since only they can share a step."""
_ACTIONS_PER_VALUE = 2
"""From here on slots refute a length faster: what is learnt about one covers many actions."""
_SHORT_PLAN, _LONG_PLAN = 4, 40
"""The steps that `auto` expects a read to be traced through, in a large task and in a small one."""


def _choose(task: Task, for_any_plan: bool) -> Delegation:
    values = sum(len(parameter.domain) for a in task.actions for parameter in a.parameters)
    base = _PARALLEL_LITERALS if for_any_plan else _DIRECT_LITERALS
    limit = base + _LITERALS_PER_VALUE * values
    weights = [_fluent_literals(task, action) for action in task.actions]
    grounding = grounding_within(task, limit // min(weights, default=1))
    if grounding is None:
        return _lifted(_SHORT_PLAN, f"grounding outgrows {limit:,} literals")
    arguments = grounding.arguments
    size = sum(weight * len(rows) for weight, rows in zip(weights, arguments, strict=True))
    count = sum(map(len, arguments))
    sizes = f"{count:,} ground actions have {size:,} literals"
    if size > limit:
        return _lifted(_SHORT_PLAN, f"{sizes}, over {limit:,}")
    if for_any_plan or not values or count < _ACTIONS_PER_VALUE * values:
        return Delegation(DIRECT, f"auto picks direct: {sizes}, within {limit:,}")
    return _lifted(_LONG_PLAN, f"{values:,} parameter values spell {count:,} actions")


def _fluent_literals(task: Task, action: Action) -> int:
    read = (x for x in literals(action.precondition) if x.predicate not in task.static_predicates)
    return max(1, len(action.effects) + len(list(read)))


def _lifted(expected_steps: int, reason: str) -> Delegation:
    mixed = replace(
        AUTO,
        delegate=None,
        ground_predicates=partial(_cheaper_if_ground, expected_steps),
        explain=_explain,
    )
    return Delegation(mixed, f"auto keeps actions lifted: {reason}")


def _cheaper_if_ground(expected_steps: int, program: Program) -> list[str]:
    ground, traced = ground_clauses(program), terms_clauses(program)
    return [name for name, clauses in ground.items() if clauses <= expected_steps * traced[name]]


def _explain(program: Program) -> str:
    traced = terms_clauses(program)
    return "\n".join(
        f"auto picks {'ground' if program.predicates[name].outer else 'terms'} for {name}: "
        f"{clauses:,} clauses a step if ground, {traced[name]:,} for each two steps by terms"
        for name, clauses in ground_clauses(program).items()
        if traced[name]
    )


AUTO: Encoding = replace(
    TERMS,
    name="auto",
    description="direct for a small task; else ground or terms, predicate by predicate",
    delegate=_choose,
)
