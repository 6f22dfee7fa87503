"""The engine: what it supports, and what it may claim of a result."""

import time
import warnings
from typing import IO, Any

from unified_planning.engines import (
    Engine,
    LogLevel,
    LogMessage,
    OptimalityGuarantee,
    PlanGenerationResult,
)
from unified_planning.engines import PlanGenerationResultStatus as Status
from unified_planning.engines.mixins import OneshotPlannerMixin
from unified_planning.model import ProblemKind

from qbfc.api.solving import solve
from qbfc.ir.diagnostics import QbfcError, UsageError, require_known
from qbfc.search.result import Result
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
_OPTIONS = "max_length memory_limit solver preprocessor encoding level passes satisficing step jobs"
_LIMITS = {"time": Status.TIMEOUT, "memory": Status.MEMOUT, "size": Status.MEMOUT}


class Planner(Engine, OneshotPlannerMixin):  # type: ignore[misc]
    """Its `params` are the options of `qbfc.solve`."""

    def __init__(self, **options: Any) -> None:
        Engine.__init__(self)
        OneshotPlannerMixin.__init__(self)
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
        """A promise of optimality would cover action costs too, and qbfc minimises length."""
        return bool(optimality_guarantee == OptimalityGuarantee.SATISFICING)

    def _solve(
        self,
        problem: Any,
        heuristic: object = None,
        timeout: float | None = None,
        output_stream: IO[str] | None = None,
    ) -> PlanGenerationResult:
        def show_progress(length: int) -> None:
            if output_stream:
                print(f"no plan of length {length} or less", file=output_stream)

        started = time.monotonic()
        if heuristic is not None:
            warnings.warn("qbfc does not use a heuristic", stacklevel=3)
        try:
            # Asked for by name, an engine gets any problem, with no more than a warning.
            if not self.supports(kind := problem.kind):
                beyond = sorted(kind.features - self.supported_kind().features)
                raise Unsupported(f"qbfc does not support {', '.join(beyond)}")
            translation = Translation(problem)
            task = translation.task()
            left = None if timeout is None else max(timeout - (time.monotonic() - started), 0)
            result = solve(task, time_limit=left, progress=show_progress, **self._options)
        except Unsupported as error:
            return _failure(Status.UNSUPPORTED_PROBLEM, error)
        except UsageError:
            raise
        except QbfcError as error:
            return _failure(Status.INTERNAL_ERROR, error)
        if result.limit == "interrupted":
            raise KeyboardInterrupt
        metrics = {
            "engine_internal_time": str(time.monotonic() - started),
            "shortest": str(result.shortest),
            "refuted_up_to": str(result.refuted_up_to),
        }
        plan = None if result.plan is None else translation.plan(result.plan)
        log = [LogMessage(LogLevel.INFO, result.message)] if result.message else []
        return PlanGenerationResult(_status(result, problem), plan, NAME, metrics, log)


def _status(result: Result, problem: Any) -> Status:
    if result.status == "plan":
        is_length = [m.is_minimize_sequential_plan_length() for m in problem.quality_metrics]
        is_optimal = result.shortest and is_length and all(is_length)
        return Status.SOLVED_OPTIMALLY if is_optimal else Status.SOLVED_SATISFICING
    if result.status == "unsolvable":
        return Status.UNSOLVABLE_PROVEN
    return _LIMITS.get(result.limit or "", Status.UNSOLVABLE_INCOMPLETELY)


def _failure(status: Status, error: QbfcError) -> PlanGenerationResult:
    return PlanGenerationResult(status, None, NAME, None, [LogMessage(LogLevel.ERROR, str(error))])
