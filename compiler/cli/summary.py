"""What `qbfc solve` says of a result, in words."""

from collections.abc import Iterator

from qbfc.cli.display import steps
from qbfc.ir.diagnostics import printable
from qbfc.ir.invariants import trust_caveats
from qbfc.ir.plan import as_number
from qbfc.search.result import Result


def summary_lines(result: Result, has_costs: bool, by_cost: bool, is_listed: bool) -> Iterator[str]:
    if result.reason is not None:
        checked = "the proof was checked" if result.proof_checked else "the proof was not checked"
        yield f"the task is unsolvable: there is no plan of any length ({checked})"
        yield from (f"  {printable(line)}" for line in result.reason.splitlines())
    else:
        yield "; ".join(_clauses(result, by_cost and has_costs, is_listed))
    if result.plan is not None and has_costs and not by_cost:
        yield "the task's metric was not minimised; --cheapest does that"
    if result.refuted_up_to is not None:
        yield from map(printable, trust_caveats(result.trusted))


def progress_line(result: Result) -> str:
    return "; ".join(_clauses(result, result.plan is not None and not result.shortest, False))


def _clauses(result: Result, by_cost: bool, is_listed: bool) -> Iterator[str]:
    if result.limit:
        is_interrupt = result.limit == "interrupted"
        yield result.message or (
            "interrupted" if is_interrupt else f"the {result.limit} limit was reached"
        )
    if is_listed and result.plans:
        yield f"found {len(result.plans):,} plan{'s' * (len(result.plans) > 1)}"
    if result.length is None:
        if result.progress:
            reached, goals, taken = result.progress
            yield f"{reached} of the goal's {goals} parts were reached in {steps(taken)}"
    elif by_cost and result.cost is not None:
        cost = f"costs {as_number(result.cost)}"
        yield (
            f"a cheapest plan {cost}"
            if result.cheapest
            else f"the best plan found {cost}, not proved least"
        )
    elif result.shortest:
        yield f"a shortest plan has {steps(result.length)}"
    else:
        yield f"found a plan of {steps(result.length)}, not proved minimal"
    if by_cost and not result.cheapest and result.cost_lower_bound is not None:
        yield f"no plan costs less than {as_number(result.cost_lower_bound)}"
    if result.refuted_up_to is not None:
        yield f"no plan has up to {steps(result.refuted_up_to)}"
    elif result.length != 0 and not by_cost:
        yield "no length is ruled out"
