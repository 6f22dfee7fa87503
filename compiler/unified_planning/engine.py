"""The engine: what it supports, and what it may claim of a result."""

import time
import warnings
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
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
from qbfc.search.result import Result
from qbfc.search.running.search import Search
from qbfc.unified_planning.translation import Translation, Unsupported

NAME = "qbfc"

_FEATURES = """
    ACTION_BASED FLAT_TYPING HIERARCHICAL_TYPING
    NEGATIVE_CONDITIONS DISJUNCTIVE_CONDITIONS EQUALITIES EXISTENTIAL_CONDITIONS
    UNIVERSAL_CONDITIONS CONDITIONAL_EFFECTS FORALL_EFFECTS
    STATIC_FLUENTS_IN_BOOLEAN_ASSIGNMENTS FLUENTS_IN_BOOLEAN_ASSIGNMENTS
    PLAN_LENGTH ACTIONS_COST STATIC_FLUENTS_IN_ACTIONS_COST INT_NUMBERS_IN_ACTIONS_COST
    REAL_NUMBERS_IN_ACTIONS_COST UNDEFINED_INITIAL_NUMERIC
"""
_KIND_VERSION = 3
_OPTIONS = """
    max_length memory_limit solver preprocessor encoding level passes satisficing step jobs cheapest
"""
_METRICS = ("shortest", "refuted_up_to", "cheapest", "cost_lower_bound")
_LIMITS = {"time": Status.TIMEOUT, "memory": Status.MEMOUT, "size": Status.MEMOUT}


class Planner(Engine, OneshotPlannerMixin, AnytimePlannerMixin):  # type: ignore[misc]
    """Its `params` are the options of `qbfc.solve`."""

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
        return True

    @staticmethod
    def ensures(anytime_guarantee: AnytimeGuarantee) -> bool:
        return bool(anytime_guarantee == AnytimeGuarantee.INCREASING_QUALITY)

    def _solve(
        self,
        problem: Any,
        heuristic: object = None,
        timeout: float | None = None,
        output_stream: IO[str] | None = None,
    ) -> PlanGenerationResult:
        if heuristic is not None:
            warnings.warn("qbfc does not use a heuristic", stacklevel=3)
        *_, last = self._get_solutions(problem, timeout, output_stream)
        return last

    def _get_solutions(
        self, problem: Any, timeout: float | None = None, output_stream: IO[str] | None = None
    ) -> Iterator[PlanGenerationResult]:
        """Each plan that is better than the one before, and last the final result."""
        started = time.monotonic()

        def translated(result: Result, status: Status) -> PlanGenerationResult:
            metrics = {
                "engine_internal_time": str(time.monotonic() - started),
                **{name: str(getattr(result, name)) for name in _METRICS},
            }
            plan = None if result.plan is None else translation.plan(result.plan)
            log = [LogMessage(LogLevel.INFO, result.message)] if result.message else []
            return PlanGenerationResult(status, plan, NAME, metrics, log)

        try:
            # Asked for by name, an engine gets any problem, with no more than a warning.
            if not self.supports(kind := problem.kind):
                beyond = sorted(kind.features - self.supported_kind().features)
                raise Unsupported(f"qbfc does not support {', '.join(beyond)}")
            translation = Translation(problem)
            task = translation.task()
            left = None if timeout is None else max(timeout - (time.monotonic() - started), 0)
            request = search_request(task, time_limit=left, **self._options_for(task))
            search, last = Search(request, catches_interrupts=False), Result("limit")
            with closing(search.findings()) as findings:
                for _ in findings:
                    result = search.status.result()
                    if output_stream and result.refuted_up_to != last.refuted_up_to:
                        print(
                            f"no plan of length {result.refuted_up_to} or less", file=output_stream
                        )
                    if result.plan != last.plan:
                        yield translated(result, Status.INTERMEDIATE)
                    last = result
            result = search.status.result()
            yield translated(result, _status(result, problem))
        except Unsupported as error:
            yield _failure(Status.UNSUPPORTED_PROBLEM, error)
        except UsageError:
            raise
        except QbfcError as error:
            yield _failure(Status.INTERNAL_ERROR, error)

    def _options_for(self, task: Task) -> dict[str, Any]:
        """Action costs are minimised, unless the options or a negative cost rule that out."""
        amounts = [cost.amount for action in task.actions for cost in action.costs]
        values = chain(amounts, *(table.values() for table in task.functions.values()))
        is_negative = any(not isinstance(value, str) and value < 0 for value in values)
        is_hasty = self._options.get("satisficing") or self._options.get("step")
        return {"cheapest": task.has_costs and not (is_negative or is_hasty), **self._options}


def _status(result: Result, problem: Any) -> Status:
    if result.status == "plan":
        are_least = [
            result.shortest if metric.is_minimize_sequential_plan_length() else result.cheapest
            for metric in problem.quality_metrics
        ]
        is_optimal = are_least and all(are_least)
        return Status.SOLVED_OPTIMALLY if is_optimal else Status.SOLVED_SATISFICING
    if result.status == "unsolvable":
        return Status.UNSOLVABLE_PROVEN
    return _LIMITS.get(result.limit or "", Status.UNSOLVABLE_INCOMPLETELY)


def _failure(status: Status, error: QbfcError) -> PlanGenerationResult:
    return PlanGenerationResult(status, None, NAME, None, [LogMessage(LogLevel.ERROR, str(error))])
