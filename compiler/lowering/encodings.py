"""The encodings differ in what they ground. `auto` picks by estimated size."""

from dataclasses import replace

from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import literals
from qbfc.ir.lifted import Action, Task
from qbfc.lowering.estimate import Estimate, estimate, ground_clauses, terms_clauses
from qbfc.lowering.instantiate import instantiate, reachable_arguments

ENCODINGS = ("qbf", "ground", "terms", "direct", "auto")

MAX_CLAUSES = 60_000_000
MAX_TEMPLATE_CLAUSES = 10_000_000
"""A step is built in Python, at some hundred bytes a clause; only its copies are cheap."""

_DIRECT_LITERALS = 25_000
_LITERALS_PER_VALUE = 10
"""Ground actions pay while they are few, or while slots would be large as well."""
_PARALLEL_LITERALS = 400_000
"""For any plan at all they pay much longer, since only they can share a step."""
_AUTO_STEPS = 4
"""How many earlier steps `auto` expects a read to be traced through."""


def ground_actions(task: Task, encoding: str, for_any_plan: bool) -> tuple[Task | None, str]:
    """The task with ground actions if the encoding is or becomes `direct`, and the reason."""
    if encoding == "direct":
        return instantiate(task, reachable_arguments(task)), ""
    if encoding != "auto":
        return None, ""
    values = sum(len(parameter.domain) for a in task.actions for parameter in a.parameters)
    limit = (
        _PARALLEL_LITERALS if for_any_plan else _DIRECT_LITERALS
    ) + _LITERALS_PER_VALUE * values
    weights = [_fluent_literals(task, action) for action in task.actions]
    try:
        arguments = reachable_arguments(task, limit // min(weights, default=1))
    except LimitError:
        return None, f"auto keeps actions lifted: grounding outgrows {limit:,} literals"
    size = sum(weight * len(rows) for weight, rows in zip(weights, arguments, strict=True))
    sizes = f"{sum(map(len, arguments)):,} ground actions have {size:,} literals"
    if size > limit:
        return None, f"auto keeps actions lifted: {sizes}, over {limit:,}"
    return instantiate(task, arguments), f"auto picks direct: {sizes}, within {limit:,}"


def _fluent_literals(task: Task, action: Action) -> int:
    read = (x for x in literals(action.precondition) if x.predicate not in task.static_predicates)
    return max(1, len(action.effects) + len(list(read)))


def ground_predicates(program: Program, encoding: str) -> tuple[Program, str]:
    """Take the predicates that the encoding grounds out of the ∀, and give the reasons."""
    outer, reasons = set(program.predicates) if encoding in ("ground", "direct") else set(), []
    if encoding == "auto":
        traced = terms_clauses(program)
        for name, clauses in ground_clauses(program).items():
            if clauses <= _AUTO_STEPS * traced[name]:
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
