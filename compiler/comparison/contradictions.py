"""Finding results that cannot both be right. Each is a fault of qbfc, a solver or the task list.

Whatever its kind, a run claims of some range of lengths either that a plan has a length in it, or
that none has. Two claims contradict each other just when a range with a plan lies within a range
without one. Costs are checked apart from that, against the least cost that is known.

The length of a strong policy is its moves in the worst case, and that of a controller its nodes.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from qbfc.comparison.record import DECIMALS, Record, grouped

_COST_TOLERANCE = 10.0**-DECIMALS
"""Records hold rounded costs."""
_WORDS = {"policy": ("controller", "size"), "strong": ("strong policy", "length")}


class Contradiction(NamedTuple):
    """Two runs that disagree, or one that disagrees with what else is known, with the reason."""

    records: tuple[Record, ...]
    text: str


class _Claim(NamedTuple):
    """Some plan, or else no plan, has a length from `least` to `most`."""

    plan_exists: bool
    least: int
    most: float
    record: Record | None
    """The run that claims it, or None for the task list."""

    def __str__(self) -> str:
        if self.record is None:
            shortest = self.most if self.plan_exists else self.most + 1
            return f"the task list's shortest length is {shortest}"
        noun, measure = _WORDS.get(self.record.question, ("plan", "length"))
        if self.most == math.inf:
            lengths = f"any {measure}"
        elif self.least == self.most:
            lengths = f"{measure} {self.most}"
        else:
            lengths = f"{measure} at most {self.most}"
        article = "a" if self.plan_exists else "no"
        return f"'{self.record.configuration}' finds {article} {noun} of {lengths}"

    def lies_within(self, other: "_Claim") -> bool:
        if self.record and other.record and other.record.question == "policy":
            # A node must decide each effect's condition, so dropping an effect can save nodes.
            setups = {(each.encoding, each.pipeline) for each in (self.record, other.record)}
            if len(setups) > 1 and other.most < math.inf:
                return False
        return other.least <= self.least and self.most <= other.most


def find_contradictions(records: Iterable[Record]) -> list[Contradiction]:
    """List contradictions, such that every run that is party to any appears in at least one."""
    contradictions: list[Contradiction] = []
    # Results for different texts of a task, or different questions, have no bearing on each other.
    by_task = grouped(records, lambda run: (run.task, run.question, run.opponent, run.digest))
    for (task, question, *_), runs in by_task.items():
        contradictions += _length_contradictions(task, runs)
        if not question:
            contradictions += _cost_contradictions(task, runs)
    return contradictions


def _length_contradictions(task: str, runs: Sequence[Record]) -> Iterator[Contradiction]:
    claims = list(_claims_of_task_list([run for run in runs if not run.question]))
    for run in runs:
        claims += _claims_of_run(run)
    positive = [claim for claim in claims if claim.plan_exists]
    negative = [claim for claim in claims if not claim.plan_exists]

    # One wrong run contradicts many right ones. A pair is listed only if it names a new claim.
    reported: set[_Claim] = set()
    for yes, no in product(positive, negative):
        if not yes.lies_within(no):
            continue
        claims_of_runs = [claim for claim in (yes, no) if claim.record]
        if not reported.issuperset(claims_of_runs):
            reported.update(claims_of_runs)
            involved = tuple(claim.record for claim in (yes, no) if claim.record)
            yield Contradiction(involved, f"{task}: {yes}, but {no}")


def _claims_of_task_list(runs: Sequence[Record]) -> Iterator[_Claim]:
    for shortest in sorted({run.expected for run in runs if run.expected is not None}):
        yield _Claim(plan_exists=True, least=shortest, most=shortest, record=None)
        yield _Claim(plan_exists=False, least=0, most=shortest - 1, record=None)


def _claims_of_run(run: Record) -> Iterator[_Claim]:
    if run.k is not None:
        if run.status in ("plan", "no-plan", "policy", "no-policy"):
            least = run.k if run.mode == "exact" else 0
            yield _Claim(run.status in ("plan", "policy"), least=least, most=run.k, record=run)
        return
    # A search that reached a limit still claims what it has found and refuted.
    if run.length is not None:
        yield _Claim(plan_exists=True, least=run.length, most=run.length, record=run)
    elif run.rules is not None:
        yield _Claim(plan_exists=True, least=0, most=math.inf, record=run)
    if run.status == "unsolvable":
        yield _Claim(plan_exists=False, least=0, most=math.inf, record=run)
    elif run.refuted_up_to is not None:
        yield _Claim(plan_exists=False, least=0, most=run.refuted_up_to, record=run)


def _cost_contradictions(task: str, runs: Sequence[Record]) -> Iterator[Contradiction]:
    listed_costs = {run.least_cost for run in runs if run.least_cost is not None}
    found_costs = {run.cost for run in runs if run.cost is not None}
    least_known = min(listed_costs | found_costs, default=math.inf)
    for run in runs:
        if run.status == "unsolvable" and listed_costs:
            fault = "finds no plan, but the task list has a cheapest cost"
        elif run.cost is None:
            continue
        elif run.cheapest and run.cost > least_known + _COST_TOLERANCE:
            fault = f"proves cost {run.cost:g} least, but {least_known:g} is known"
        elif listed_costs and run.cost < max(listed_costs) - _COST_TOLERANCE:
            fault = f"finds cost {run.cost:g}, below the task list's cheapest"
        else:
            continue
        yield Contradiction((run,), f"{task}: '{run.configuration}' {fault}")
