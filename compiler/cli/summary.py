"""What `qbfc solve` says of a result, in words."""

from collections.abc import Iterator

from qbfc.cli.display import steps_text
from qbfc.ir.diagnostics import counted, printable
from qbfc.ir.invariants import trust_caveats
from qbfc.ir.plan import as_number
from qbfc.ir.question import PolicyQuestion
from qbfc.search.result import Result


def summary_lines(
    result: Result,
    *,
    has_costs: bool,
    is_conformant: bool,
    wants_cheapest: bool,
    wants_several: bool,
    question: PolicyQuestion | None = None,
) -> Iterator[str]:
    """Describe a final result: what was found, what was proved, and what that rests on."""
    if question:
        yield "; ".join(_policy_statements(result, question))
        for line in (result.reason or "").splitlines():
            yield f"  {printable(line)}"
        if result.policy is not None and has_costs:
            yield "the task's metric has no part in a policy"
        return
    if result.reason is not None:
        checked = "the proof was checked" if result.proof_checked else "the proof was not checked"
        yield f"the task is unsolvable: there is no plan of any length ({checked})"
        for line in result.reason.splitlines():
            yield f"  {printable(line)}"
    else:
        by_cost = wants_cheapest and has_costs
        yield "; ".join(_statements(result, by_cost=by_cost, counts_plans=wants_several))
    if is_conformant and result.status in ("no-plan", "unsolvable"):
        yield "qbfc looks for one fixed sequence of actions, not for a policy that reacts"
    if result.hint:
        yield result.hint
    if result.plan is not None and has_costs and not wants_cheapest:
        yield "the task's metric was not minimised; --cheapest does that"
    if result.refuted_up_to is not None:
        yield from map(printable, trust_caveats(result.trusted))
    if result.certificate:
        yield f"a certificate is in '{printable(result.certificate)}'; `qbfc verify` checks it"


def progress_line(result: Result, question: PolicyQuestion | None = None) -> str:
    """Describe the result of a search that is still running."""
    if result.certifying:
        return f"making the certificate: {result.certifying}"
    if question:
        return "; ".join(_policy_statements(result, question))
    is_improving_a_plan = result.plan is not None and not result.shortest
    return "; ".join(_statements(result, by_cost=is_improving_a_plan, counts_plans=False))


def _statements(result: Result, *, by_cost: bool, counts_plans: bool) -> Iterator[str]:
    """Yield in turn: the limit that struck, the best plan, and the lower bounds."""
    if result.limit:
        yield _limit_statement(result)
    if counts_plans and result.plans:
        yield f"found {counted(len(result.plans), 'plan')}"

    if result.length is None:
        if result.progress:
            reached, subgoals, steps = result.progress
            yield f"{reached} of the goal's {subgoals} parts were reached in {steps_text(steps)}"
    elif by_cost and result.cost is not None:
        if result.cheapest:
            yield f"a cheapest plan costs {as_number(result.cost)}"
        else:
            yield f"the best plan found costs {as_number(result.cost)}, not proved least"
    elif result.shortest:
        yield f"a shortest plan has {steps_text(result.length)}"
    else:
        yield f"found a plan of {steps_text(result.length)}, not proved minimal"

    if by_cost and not result.cheapest and result.cost_lower_bound is not None:
        yield f"no plan costs less than {as_number(result.cost_lower_bound)}"
    if result.refuted_up_to is not None:
        yield f"no plan has up to {steps_text(result.refuted_up_to)}"
    elif result.length != 0 and not by_cost and result.limit != "length":
        yield "no length is ruled out"


def _policy_statements(result: Result, question: PolicyQuestion) -> Iterator[str]:
    """Yield in turn: the limit that struck, the best policy, and the lower bound."""
    if result.limit:
        yield _limit_statement(result)
    if result.reason is not None:
        yield f"there is no {question.noun} (the proof was not checked)"
        return
    if result.policy is not None:
        found = f"found a {question.noun} of {counted(len(result.policy.rules), 'rule')}"
        if result.length is not None:
            found += f", which takes at most {counted(result.length, 'move')}"
            found += "" if result.shortest else ", not proved minimal"
        yield found
    if result.refuted_up_to is not None:
        size = counted(result.refuted_up_to, "move" if question.is_strong else "node")
        yield f"no {question.noun if question.is_strong else 'controller'} has up to {size}"
    elif result.policy is None:
        yield f"no {question.noun} is found yet"


def _limit_statement(result: Result) -> str:
    if result.message:
        return result.message
    if result.limit == "interrupted":
        return "interrupted"
    return f"the {result.limit} limit was reached"
