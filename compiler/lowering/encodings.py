"""The encodings differ in what they ground. `auto` picks by estimated size."""

from dataclasses import replace
from typing import NamedTuple

from qbfc.analysis.grounding import relaxed_reachable
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import literals
from qbfc.ir.lifted import Action, Task
from qbfc.lowering.estimate import Estimate, estimate, ground_clauses, terms_clauses
from qbfc.lowering.instantiate import instantiate

ENCODINGS = ("qbf", "ground", "terms", "direct", "auto")

MAX_CLAUSES = 60_000_000
MAX_TEMPLATE_CLAUSES = 10_000_000
"""A step is built in Python, at some hundred bytes a clause; only its copies are cheap."""

_DIRECT_LITERALS = 25_000
_LITERALS_PER_VALUE = 10
"""A task is small while its ground actions are few, or while slots would be large as well."""
_PARALLEL_LITERALS = 400_000
"""For any plan at all, ground actions pay much longer, since only they can share a step."""
_ACTIONS_PER_VALUE = 2
"""From here on slots refute a length faster: what is learnt about one covers many actions."""
_SHORT_PLAN, _LONG_PLAN = 4, 40
"""The steps that `auto` expects a read to be traced through, in a large task and in a small one."""


class Grounding(NamedTuple):
    task: Task | None = None
    """With ground actions, if the encoding is or becomes `direct`."""
    reason: str = ""
    expected_steps: int = _SHORT_PLAN


def ground_actions(task: Task, encoding: str, for_any_plan: bool) -> Grounding:
    if encoding == "direct":
        return Grounding(instantiate(task, relaxed_reachable(task).arguments))
    if encoding != "auto":
        return Grounding()
    values = sum(len(parameter.domain) for a in task.actions for parameter in a.parameters)
    limit = (
        _PARALLEL_LITERALS if for_any_plan else _DIRECT_LITERALS
    ) + _LITERALS_PER_VALUE * values
    weights = [_fluent_literals(task, action) for action in task.actions]
    try:
        arguments = relaxed_reachable(task, limit // min(weights, default=1)).arguments
    except LimitError:
        return Grounding(None, f"auto keeps actions lifted: grounding outgrows {limit:,} literals")
    size = sum(weight * len(rows) for weight, rows in zip(weights, arguments, strict=True))
    count = sum(map(len, arguments))
    sizes = f"{count:,} ground actions have {size:,} literals"
    if size > limit:
        return Grounding(None, f"auto keeps actions lifted: {sizes}, over {limit:,}")
    if for_any_plan or not values or count < _ACTIONS_PER_VALUE * values:
        reason = f"auto picks direct: {sizes}, within {limit:,}"
        return Grounding(instantiate(task, arguments), reason)
    reason = f"auto keeps actions lifted: {values:,} parameter values spell {count:,} actions"
    return Grounding(None, reason, _LONG_PLAN)


def _fluent_literals(task: Task, action: Action) -> int:
    read = (x for x in literals(action.precondition) if x.predicate not in task.static_predicates)
    return max(1, len(action.effects) + len(list(read)))


def ground_predicates(program: Program, encoding: str, expected_steps: int) -> tuple[Program, str]:
    """Take the predicates that the encoding grounds out of the ∀, and give the reasons."""
    outer, reasons = set(program.predicates) if encoding in ("ground", "direct") else set(), []
    if encoding == "auto":
        traced = terms_clauses(program)
        for name, clauses in ground_clauses(program).items():
            if clauses <= expected_steps * traced[name]:
                outer.add(name)
            if traced[name]:
                choice = "ground" if name in outer else "terms"
                reasons.append(
                    f"auto picks {choice} for {name}: {clauses:,} clauses a step if ground, "
                    f"{traced[name]:,} for each two steps by terms"
                )
    predicates = {n: replace(p, outer=p.outer or n in outer) for n, p in program.predicates.items()}
    return replace(program, predicates=predicates), "\n".join(reasons)


def fits(size: Estimate, steps: int) -> bool:
    return (
        size.total(steps) <= MAX_CLAUSES and size.per_step + size.per_pair <= MAX_TEMPLATE_CLAUSES
    )


def refusal(program: Program, size: Estimate, encoding: str, steps: int) -> LimitError:
    total, template = size.total(steps), size.per_step + size.per_pair
    lifted = {name: replace(p, outer=p.static) for name, p in program.predicates.items()}
    by_terms = estimate(replace(program, predicates=lifted))
    advice = "terms" if encoding == "ground" and fits(by_terms, steps) else "qbf"
    return LimitError(
        f"the {encoding} encoding would take about {total:,} clauses at length {steps}, "
        f"{template:,} for one step; the limits are {MAX_CLAUSES:,} and {MAX_TEMPLATE_CLAUSES:,}. "
        f"Use --encoding {advice}"
    )
