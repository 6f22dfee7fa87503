"""The Unified Planning engine: what it supports, and what it may claim of a result.

A plan is called optimal only if the problem has exactly one metric, and the search has proved that
no plan is better under it. The library's own validator defines no value for several metrics, and
our lower bounds on the cost hold only if no cost is negative.
"""

import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import IO, Any

from unified_planning.engines import (
    AnytimeGuarantee,
    Engine,
    LogLevel,
    LogMessage,
    OptimalityGuarantee,
    PlanGenerationResult,
)
from unified_planning.engines import PlanGenerationResultStatus as Status
from unified_planning.engines.mixins import AnytimePlannerMixin, OneshotPlannerMixin
from unified_planning.model import ProblemKind

from qbfc.api.solving import search_request
from qbfc.ir.diagnostics import QbfcError, UsageError, require_known
from qbfc.ir.lifted import Task
from qbfc.processes.supervisor import WorkerDied
from qbfc.search.result import Result
from qbfc.search.running.search import Search
from qbfc.unified_planning.objects import Problem, Unsupported
from qbfc.unified_planning.translation import Translation

NAME = "qbfc"

_FEATURES = """
    ACTION_BASED CONTINGENT FLAT_TYPING HIERARCHICAL_TYPING
    NEGATIVE_CONDITIONS DISJUNCTIVE_CONDITIONS EQUALITIES EXISTENTIAL_CONDITIONS
    UNIVERSAL_CONDITIONS CONDITIONAL_EFFECTS FORALL_EFFECTS
    STATIC_FLUENTS_IN_BOOLEAN_ASSIGNMENTS FLUENTS_IN_BOOLEAN_ASSIGNMENTS
    PLAN_LENGTH ACTIONS_COST STATIC_FLUENTS_IN_ACTIONS_COST INT_NUMBERS_IN_ACTIONS_COST
    REAL_NUMBERS_IN_ACTIONS_COST UNDEFINED_INITIAL_NUMERIC
"""
_KIND_VERSION = 3
"""The edition of the library's list of features that these names are from."""
_OPTIONS = """
    max_length memory_limit solver preprocessor encoding level passes satisficing step jobs cheapest
"""
_REPORTED_FIELDS = ("shortest", "refuted_up_to", "cheapest", "cost_lower_bound")
"""The fields of our result that the library's result gets as its `metrics`."""
_LIMIT_STATUSES = {"time": Status.TIMEOUT, "memory": Status.MEMOUT, "size": Status.MEMOUT}


class Planner(Engine, OneshotPlannerMixin, AnytimePlannerMixin):  # type: ignore[misc]
    """qbfc as a one-shot and anytime planner. Its `params` are options of `qbfc.solve`."""

    def __init__(self, **options: Any) -> None:
        Engine.__init__(self)
        OneshotPlannerMixin.__init__(self)
        AnytimePlannerMixin.__init__(self)
        for name in options:
            require_known("parameter", name, _OPTIONS.split())
        self._options = options

    @property
    def name(self) -> str:
        return NAME

    @staticmethod
    def supported_kind() -> ProblemKind:
        return ProblemKind(_FEATURES.split(), version=_KIND_VERSION)

    @staticmethod
    def supports(problem_kind: ProblemKind) -> bool:
        return bool(problem_kind <= Planner.supported_kind())

    @staticmethod
    def satisfies(optimality_guarantee: OptimalityGuarantee) -> bool:
        """Accept both guarantees.

        The library asks without showing the problem, and a problem's kind does not tell whether
        its costs are negative. So `solve` keeps the promise: an engine that was picked for
        optimality gives an optimal plan, or says why it cannot.
        """
        return True

    @staticmethod
    def ensures(anytime_guarantee: AnytimeGuarantee) -> bool:
        return bool(anytime_guarantee == AnytimeGuarantee.INCREASING_QUALITY)

    def _solve(
        self,
        problem: Problem,
        heuristic: object = None,
        timeout: float | None = None,
        output_stream: IO[str] | None = None,
    ) -> PlanGenerationResult:
        if heuristic is not None:
            warnings.warn("qbfc does not use a heuristic", stacklevel=3)
        # The library sets this attribute on a one-shot planner that it picks for optimality.
        run = _Solving(problem, self._options, must_be_optimal=self.optimality_metric_required)
        *_, final = run.results(timeout, output_stream)
        return final

    def _get_solutions(
        self, problem: Problem, timeout: float | None = None, output_stream: IO[str] | None = None
    ) -> Iterator[PlanGenerationResult]:
        return _Solving(problem, self._options, must_be_optimal=False).results(
            timeout, output_stream
        )


class _Solving:
    """One search on one problem, with its results put in the library's terms."""

    def __init__(
        self, problem: Problem, options: Mapping[str, Any], *, must_be_optimal: bool
    ) -> None:
        self._problem = problem
        self._options = options
        self._must_be_optimal = must_be_optimal
        self._started_at = time.monotonic()
        self._best = Result("limit")
        """The result that has the best plan so far, under the task's costs."""

    def results(
        self, timeout: float | None, output_stream: IO[str] | None
    ) -> Iterator[PlanGenerationResult]:
        """Yield each plan that is better than the one before, and last the final result."""
        try:
            yield from self._search(timeout, output_stream)
        except Unsupported as error:
            yield _failure(Status.UNSUPPORTED_PROBLEM, error)
        except UsageError:
            raise  # A fault in the options is the caller's, and no property of the problem.
        except QbfcError as error:
            is_out_of_memory = isinstance(error, WorkerDied) and error.is_out_of_memory
            yield _failure(Status.MEMOUT if is_out_of_memory else Status.INTERNAL_ERROR, error)

    def _search(
        self, timeout: float | None, output_stream: IO[str] | None
    ) -> Iterator[PlanGenerationResult]:
        _require_supported(self._problem)
        self._translation = Translation(self._problem)
        task = self._translation.task
        self._has_negative_cost = _has_negative_cost(task)
        options = self._search_options(task)

        seconds_left = None if timeout is None else max(timeout - self._seconds(), 0)
        request = search_request(task, time_limit=seconds_left, **options)
        search = Search(request, catches_interrupts=False)
        refuted_up_to = None
        with closing(search.findings()) as findings:
            for _ in findings:
                result = search.status.result()
                if output_stream and result.refuted_up_to != refuted_up_to:
                    refuted_up_to = result.refuted_up_to
                    print(f"no plan of length {refuted_up_to} or less", file=output_stream)
                if _is_better(result, self._best):
                    self._best = result
                    yield self._translated(result, Status.INTERMEDIATE)

        result = search.status.result()
        if _is_better(self._best, result):
            # A search by length has gone on to a plan that is shorter, but costs more.
            result = replace(result, plan=self._best.plan, cost=self._best.cost)
        yield self._translated(result, self._status(result))

    def _search_options(self, task: Task) -> dict[str, Any]:
        """Minimise the actions' costs where that is possible, and the user has not said otherwise.

        Raises `Unsupported` if it is clear already that a demand for the best plan cannot be met.
        """
        skips_proofs = bool(self._options.get("satisficing") or self._options.get("step"))
        can_be_cheapest = task.has_costs and not skips_proofs and not self._has_negative_cost
        options = {"cheapest": can_be_cheapest, **self._options}

        if self._has_negative_cost and (self._must_be_optimal or options["cheapest"]):
            raise Unsupported("qbfc cannot minimise costs if one of them is negative")
        if self._must_be_optimal:
            if len(self._problem.quality_metrics) > 1:
                raise Unsupported("no plan can be called optimal under several metrics")
            if skips_proofs or (task.has_costs and not options["cheapest"]):
                raise Unsupported(
                    "with 'satisficing', 'step' or 'cheapest=False', no plan is proved optimal"
                )
        return options

    def _status(self, result: Result) -> Status:
        if result.status == "unsolvable":
            return Status.UNSOLVABLE_PROVEN
        if result.status == "plan":
            if self._is_optimal(result):
                return Status.SOLVED_OPTIMALLY
            if not self._must_be_optimal:
                return Status.SOLVED_SATISFICING
        # A limit struck, or `max_length` was reached, before there was an acceptable plan.
        return _LIMIT_STATUSES.get(result.limit or "", Status.UNSOLVABLE_INCOMPLETELY)

    def _is_optimal(self, result: Result) -> bool:
        if len(self._problem.quality_metrics) != 1 or self._has_negative_cost:
            return False
        return result.cheapest if self._translation.task.has_costs else result.shortest

    def _translated(self, result: Result, status: Status) -> PlanGenerationResult:
        plan = None
        # The library allows no plan beside a status that says "unsolvable".
        if result.plan is not None and status != Status.UNSOLVABLE_INCOMPLETELY:
            plan = self._translation.plan(result.plan)
        if self._has_negative_cost:
            result = replace(result, cost_lower_bound=None)
        metrics = {"engine_internal_time": str(self._seconds())}
        metrics |= {name: str(getattr(result, name)) for name in _REPORTED_FIELDS}
        named = self._translation.with_own_names
        log = [LogMessage(LogLevel.INFO, named(result.message))] if result.message else []
        for warning in (*self._translation.warnings, *map(named, result.warnings)):
            log.append(LogMessage(LogLevel.WARNING, warning))
        return PlanGenerationResult(status, plan, NAME, metrics=metrics, log_messages=log)

    def _seconds(self) -> float:
        return time.monotonic() - self._started_at


def _require_supported(problem: Problem) -> None:
    """Refuse other features. Asked for by name, an engine gets any problem, with just a warning."""
    kind = problem.kind
    if not Planner.supports(kind):
        unsupported = sorted(kind.features - Planner.supported_kind().features)
        raise Unsupported(f"qbfc does not support {', '.join(unsupported)}")


def _has_negative_cost(task: Task) -> bool:
    for action in task.actions:
        for cost in action.costs:
            if isinstance(cost.amount, str):
                least = min(task.functions[cost.amount].values(), default=0)
            else:
                least = cost.amount
            if least < 0:
                return True
    return False


def _is_better(result: Result, other: Result) -> bool:
    """Tell whether a result has a plan, and the other has none or a dearer one."""
    return result.cost is not None and (other.cost is None or result.cost < other.cost)


def _failure(status: Status, error: QbfcError) -> PlanGenerationResult:
    log = [LogMessage(LogLevel.ERROR, str(error))]
    return PlanGenerationResult(status, plan=None, engine_name=NAME, log_messages=log)
