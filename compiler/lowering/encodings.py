"""The encodings differ in what they ground. `auto` picks by estimated size."""

from dataclasses import replace

from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.lifted import Task
from qbfc.lowering.estimate import Estimate, estimate, ground_clauses, terms_clauses
from qbfc.lowering.instantiate import instantiate, reachable_arguments

ENCODINGS = ("qbf", "ground", "terms", "direct", "auto")

MAX_CLAUSES = 60_000_000
MAX_TEMPLATE_CLAUSES = 10_000_000
"""A step is built in Python, at some hundred bytes a clause; only its copies are cheap."""

_AUTO_ACTIONS = 30_000
_AUTO_STEPS = 4
"""How many earlier steps `auto` expects a read to be traced through."""


def ground_actions(task: Task, encoding: str) -> tuple[Task | None, str]:
    """The task with ground actions if the encoding is or becomes `direct`, and the reason."""
    if encoding == "direct":
        return instantiate(task, reachable_arguments(task)), ""
    if encoding != "auto":
        return None, ""
    try:
        arguments = reachable_arguments(task, _AUTO_ACTIONS)
    except LimitError:
        return None, f"auto keeps actions lifted: grounding them passes {_AUTO_ACTIONS:,} actions"
    count = sum(map(len, arguments))
    return instantiate(
        task, arguments
    ), f"auto picks direct: {count:,} ground actions, within {_AUTO_ACTIONS:,}"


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


def check_size(program: Program, size: Estimate, encoding: str, steps: int) -> None:
    """Refuse a formula that is too large to build."""
    total, template = size.total(steps), size.per_step + size.per_pair
    if total <= MAX_CLAUSES and template <= MAX_TEMPLATE_CLAUSES:
        return
    lifted = {name: replace(p, outer=p.static) for name, p in program.predicates.items()}
    by_terms = estimate(replace(program, predicates=lifted)).total(steps)
    advice = "terms" if encoding == "ground" and by_terms <= MAX_CLAUSES else "qbf"
    raise LimitError(
        f"the {encoding} encoding would take about {total:,} clauses at length {steps}, "
        f"{template:,} for one step; the limits are {MAX_CLAUSES:,} and {MAX_TEMPLATE_CLAUSES:,}. "
        f"Use --encoding {advice}"
    )
