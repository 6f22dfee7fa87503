"""What the strategies' findings add up to. Every plan is validated here."""

from fractions import Fraction
from typing import Literal

from qbfc.ir.diagnostics import VerificationError
from qbfc.ir.plan import Plan
from qbfc.pipeline.manager import Phase
from qbfc.search.request import Objective, Request
from qbfc.search.result import Result, Solution
from qbfc.search.strategy import EVERY_LENGTH, Finding, Progress, Reason
from qbfc.simulation.validation import validate


class Knowledge:
    def __init__(self, request: Request) -> None:
        self._request = request
        self.plans: list[Solution] = []
        """The best so far, or all so far if they are being listed."""
        self.reason: Reason | None = None
        self.stats: list[Phase] = []
        self.limit: str | None = None
        self.size_limit = ""
        self.is_over = False
        """A strategy has said its last."""
        self._progress: Progress | None = None
        self._open = 0
        """The least length that is not refuted."""
        self._told_open = 0
        self._ahead: list[range] = []
        self._cost_bound: Fraction | None = None
        self._plan_count = -1
        self._listed: set[Plan] = set()

    @property
    def is_unsolvable(self) -> bool:
        return self.reason is not None or self._open == EVERY_LENGTH

    @property
    def is_settled(self) -> bool:
        request = self._request
        if self.is_over or (
            self._open > min(request.max_length, EVERY_LENGTH - 1) and not self.reason
        ):
            return True
        if not self.plans or request.plans:
            return len(self.plans) in (request.plans, self._plan_count)
        best = self.plans[0]
        return best.cost == self._cost_bound if request.by_cost else best.length == self._open

    def add(self, finding: Finding) -> None:
        self._refute(finding.refuted)
        is_too_long = finding.plan is not None and len(finding.plan) > self._request.max_length
        if finding.plan is not None and not is_too_long:
            self._add_plan(finding.plan)
        if (bound := finding.cost_bound) is not None:
            self._cost_bound = max(bound, self._cost_bound or bound)
        if finding.warning:
            self.stats.append(Phase("proof", 0, {}, warnings=(finding.warning,)))
        self.reason = finding.reason or self.reason
        self._plan_count = finding.plan_count or self._plan_count
        self._progress = finding.progress or self._progress
        self.size_limit = self.size_limit or finding.size_limit
        self.is_over |= finding.is_last and not is_too_long
        for best in self.plans[:1] + self.plans[-1:]:
            if best.length < self._open or self.reason:
                raise _untrusted(f"its length, {best.length}, had been refuted")
        if (
            self.plans
            and self.plans[0].cost < (self._cost_bound or self.plans[0].cost)
            and not self._request.plans
        ):
            raise _untrusted(f"its cost, {self.plans[0].cost}, had been refuted")

    def result(self) -> Result:
        request, best = self._request, next(iter(self.plans), None)
        is_bounded = request.max_length < EVERY_LENGTH
        refuted = min(self._told_open - 1, request.max_length)
        status: Literal["plan", "no-plan", "unsolvable", "limit"] = "plan" if best else "limit"
        if self.is_unsolvable:
            status, refuted = "unsolvable", request.max_length if is_bounded else max(refuted, 0)
        elif self._open > request.max_length or (self.is_over and not best):
            status, refuted = "no-plan", request.max_length
        bound = self._cost_bound if request.task.has_costs else Fraction(refuted + 1)
        if bound is None and request.by_cost:
            bound = request.task.initial_cost
        return Result(
            status,
            best.plan if best else None,
            None if refuted < 0 else refuted,
            best.cost if best else None,
            None if self.is_unsolvable else self.limit,
            self.size_limit if self.limit == "size" else "",
            tuple(self.stats),
            None
            if self.is_unsolvable
            else bound
            if not best or bound is None
            else min(bound, best.cost),
            tuple(self.plans),
            (self.reason.text if self.reason else self._plain_reason())
            if self.is_unsolvable
            else None,
            bool(self.reason and self.reason.is_checked),
            self._progress,
        )

    def _refute(self, lengths: range) -> None:
        self._ahead += [lengths] * (lengths.stop > self._open)
        for own in sorted(self._ahead, key=lambda own: own.start):
            if own.start <= self._open:
                self._ahead.remove(own)
                self._open = max(self._open, own.stop)
                self._told_open = own.start if own.stop == EVERY_LENGTH else self._open

    def _add_plan(self, plan: Plan) -> None:
        validation = validate(self._request.task, plan)
        if not validation.valid:
            raise _untrusted(validation.reason)
        found = Solution(plan, validation.cost)
        if not self._request.plans:
            self.plans = [min([*self.plans, found], key=self._rank)]
        elif plan in self._listed:
            raise _untrusted("it has been listed before")
        else:
            self._listed.add(plan)
            self.plans.append(found)

    def _rank(self, solution: Solution) -> tuple[Fraction, int]:
        minds_cost = self._request.objective is not Objective.SHORTEST
        return solution.cost * minds_cost, solution.length

    def _plain_reason(self) -> str:
        if not self._told_open:
            return "compiling shows that the goal is out of reach"
        return f"no plan has fewer than {self._told_open} steps, and no shortest plan can have more"


def _untrusted(fault: str) -> VerificationError:
    return VerificationError(f"the plan found cannot be trusted: {fault}")
