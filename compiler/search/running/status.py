"""What is known so far: the strategies' findings, added up and checked against each other.

Every plan is validated here, on the task as it was read. A policy has been validated by the time it
arrives. Either may contradict an earlier refutation. That shows a fault in qbfc or in a plug-in,
and ends the search with an error.
"""

from fractions import Fraction
from typing import TYPE_CHECKING

from qbfc.ir.diagnostics import VerificationError, counted
from qbfc.ir.plan import Plan
from qbfc.passes.base import is_built_in
from qbfc.pipeline.driver import Driver
from qbfc.pipeline.manager import Phase
from qbfc.pipeline.registry import PASSES
from qbfc.search.findings import UNBOUNDED, Finding, Progress, Reason
from qbfc.search.request import Objective, Request
from qbfc.search.result import Result, Solution, Status
from qbfc.simulation.validation import validate

if TYPE_CHECKING:
    from qbfc.ir.policy import Policy

_TRY_A_POLICY = "--policy looks for a policy that reacts to the outcomes"


class RefutedLengths:
    """The lengths that no shortest plan has. Ranges of them arrive in any order."""

    def __init__(self) -> None:
        self.least_open = 0
        """The least length that is not refuted, or UNBOUNDED if all are."""
        self.refuted_singly = 0
        """How many lengths from 0 up were refuted before one argument refuted all the rest."""
        self._beyond_gap: list[range] = []

    def add(self, lengths: range) -> None:
        if lengths.stop <= self.least_open:
            return
        self._beyond_gap.append(lengths)
        self._beyond_gap.sort(key=lambda waiting: waiting.start)
        while self._beyond_gap and self._beyond_gap[0].start <= self.least_open:
            joined = self._beyond_gap.pop(0)
            self.least_open = max(self.least_open, joined.stop)
            if joined.stop == UNBOUNDED:
                self.refuted_singly = joined.start
                self._beyond_gap.clear()
            else:
                self.refuted_singly = self.least_open


class SearchStatus:
    """The best plans, the bounds and the proofs that a search has so far."""

    def __init__(self, request: Request) -> None:
        self.plans: list[Solution] = []
        """The best plan so far, or all plans so far if they are being listed."""
        self.reason: Reason | None = None
        self.stats: list[Phase] = []
        self.limit: str | None = None
        """The limit that ended the search, as in `Result.limit`."""
        self.message = ""
        self.is_final = False
        """Whether a strategy has said that no better answer is to come."""
        self._request = request
        self._refuted = RefutedLengths()
        self._cost_bound: Fraction | None = None
        self._plan_count: int | None = None
        self._progress: Progress | None = None
        self._policy: Policy | None = None
        self._moves: int | None = None
        self._listed: set[Plan] = set()
        self._may_repeat: set[Plan] = set()

    @property
    def is_unsolvable(self) -> bool:
        return self.reason is not None or self._refuted.least_open == UNBOUNDED

    @property
    def is_settled(self) -> bool:
        """Whether the request is answered, so that the strategies can stop."""
        request = self._request
        if self.is_final:
            return True
        if self.reason:
            # The strategy that gave the reason is still narrowing it down.
            return False
        if self.is_unsolvable or self._refuted.least_open > request.max_length:
            return True
        if self._policy is not None:
            is_any_enough = self._moves is None or request.objective is Objective.ANY
            return is_any_enough or self._moves == self._refuted.least_open
        if not self.plans:
            return False
        if request.plans:
            return len(self.plans) in (request.plans, self._plan_count)
        if request.by_cost:
            return self.plans[0].cost == self._cost_bound
        return self.plans[0].length == self._refuted.least_open

    def add(self, finding: Finding) -> None:
        if finding.plan is not None:
            if len(finding.plan) > self._request.max_length:
                return
            self._add_plan(finding.plan)
        if finding.policy is not None:
            self._add_policy(finding.policy, finding.moves)
        self._refuted.add(finding.refuted)
        if finding.cost_bound is not None:
            self._raise_cost_bound(finding.cost_bound)
        if finding.reason:
            self.reason = finding.reason
        if finding.plan_count:
            self._plan_count = finding.plan_count
        if finding.progress:
            self._progress = finding.progress
        if finding.size_limit and not self.message:
            self.message = finding.size_limit
        if finding.warning:
            self.warn(finding.warning)
        if finding.is_final:
            self.is_final = True
        self._check_consistency()

    def warn(self, warning: str) -> None:
        self.stats.append(Phase("search", 0, {}, warnings=(warning,)))

    def expect_restart(self) -> None:
        """The strategies start again, so they will list the same plans once more."""
        self._may_repeat = set(self._listed)

    def result(self) -> Result:
        status = self._status()
        refuted_up_to = self._refuted_up_to(status)
        if status == "unsolvable":
            return Result(
                status=status,
                refuted_up_to=refuted_up_to,
                stats=tuple(self.stats),
                reason=self.reason.text if self.reason else self._reason_from_lengths(),
                proof_checked=self.reason is not None and self.reason.is_checked,
                progress=self._progress,
                hint=self._hint(status),
            )
        best = self.plans[0] if self.plans else None
        return Result(
            status=status,
            plan=best.plan if best else None,
            refuted_up_to=refuted_up_to,
            cost=best.cost if best else None,
            limit=self.limit,
            message=self.message if self.limit in ("size", "length") else "",
            stats=tuple(self.stats),
            cost_lower_bound=self._cost_lower_bound(refuted_up_to),
            plans=tuple(self.plans),
            progress=self._progress,
            policy=self._policy,
            moves=self._moves,
            hint=self._hint(status),
        )

    def _add_policy(self, policy: "Policy", moves: int | None) -> None:
        # The bound counts the moves of a strong policy, and the rules of any other.
        size = len(policy.rules) if moves is None else moves
        if size > self._request.max_length:
            return
        if moves is None or self._moves is None or moves < self._moves:
            self._policy, self._moves = policy, moves

    def _hint(self, status: Status) -> str | None:
        uncertainty = self._request.task.uncertainty
        could_react = uncertainty.outcomes and not uncertainty.open_atoms
        is_about_plans = not self._request.settings.question
        # Where there is no fixed sequence, the search may well run into a limit before it knows.
        gave_up = status == "limit" and self.limit not in (None, "interrupted")
        has_none = gave_up or status in ("no-plan", "unsolvable")
        return _TRY_A_POLICY if could_react and is_about_plans and has_none else None

    def _add_plan(self, plan: Plan) -> None:
        validation = validate(self._request.task, plan)
        if not validation.valid:
            raise untrusted(self._request, validation.reason)
        solution = Solution(plan, validation.cost)
        if not self._request.plans:
            if not self.plans or self._is_better(solution, self.plans[0]):
                self.plans = [solution]
        elif plan in self._may_repeat:
            self._may_repeat.remove(plan)
        elif plan in self._listed:
            raise untrusted(self._request, "it has been listed before")
        else:
            self._listed.add(plan)
            self.plans.append(solution)

    def _is_better(self, new: Solution, old: Solution) -> bool:
        if self._request.objective is Objective.SHORTEST:
            return new.length < old.length
        return (new.cost, new.length) < (old.cost, old.length)

    def _raise_cost_bound(self, bound: Fraction) -> None:
        if self._cost_bound is None or bound > self._cost_bound:
            self._cost_bound = bound

    def _check_consistency(self) -> None:
        is_too_short = self._moves is not None and self._moves < self._refuted.least_open
        if self._policy is not None and (self.reason or is_too_short):
            raise untrusted(self._request, "it had been refuted", "policy")
        if not self.plans:
            return
        best, latest = self.plans[0], self.plans[-1]
        for solution in (best, latest):
            if self.reason or solution.length < self._refuted.least_open:
                raise untrusted(self._request, f"its length, {solution.length}, had been refuted")
        # In a list, the bound is about the plans that are still to come.
        is_single = not self._request.plans
        if is_single and self._cost_bound is not None and best.cost < self._cost_bound:
            raise untrusted(self._request, f"its cost, {best.cost}, had been refuted")

    def _status(self) -> Status:
        if self.is_unsolvable:
            return "unsolvable"
        if self.plans:
            return "plan"
        if self._policy is not None:
            return "policy"
        if self.is_final or self._refuted.least_open > self._request.max_length:
            return "no-plan"
        return "limit"

    def _refuted_up_to(self, status: Status) -> int | None:
        request = self._request
        last_refuted = self._refuted.refuted_singly - 1
        if status == "no-plan" or (status == "unsolvable" and request.is_bounded):
            return request.max_length
        if status == "unsolvable":
            return max(last_refuted, 0)
        if last_refuted < 0:
            return None
        return min(last_refuted, request.max_length)

    def _cost_lower_bound(self, refuted_up_to: int | None) -> Fraction | None:
        request = self._request
        if request.settings.question:
            return None
        if not request.task.has_costs:
            # Each step costs one.
            bound = Fraction(0 if refuted_up_to is None else refuted_up_to + 1)
        elif self._cost_bound is not None:
            bound = self._cost_bound
        elif request.by_cost:
            bound = request.task.initial_cost
        else:
            return None
        if self.plans:
            return min(bound, self.plans[0].cost)
        return bound

    def _reason_from_lengths(self) -> str:
        steps = self._refuted.refuted_singly
        if steps == 0:
            return "compiling shows that the goal is out of reach"
        return (
            f"no plan has fewer than {counted(steps, 'step')}, and no shortest plan can have more"
        )


def untrusted(request: Request, fault: str, noun: str = "plan") -> VerificationError:
    """The error for a wrong answer. It names the passes of plug-ins, as the likeliest cause."""
    passes = Driver(request.task, request.settings).passes
    suspects = [PASSES.blame(each.name) for each in passes if not is_built_in(type(each))]
    advice = f"; test the {' and the '.join(suspects)} with `check_pass`" if suspects else ""
    return VerificationError(f"the {noun} found cannot be trusted: {fault}{advice}")
