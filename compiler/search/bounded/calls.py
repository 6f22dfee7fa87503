"""Calls of a solver: in slices, so that others get turns, and timed for `qbfc compare`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

from qbfc.backends.solvers.embedded import Session, SolverCounts
from qbfc.backends.solvers.solver import Answer, Preprocessor, Solver
from qbfc.ir.circuit import Circuit
from qbfc.ir.encoded import Encoded
from qbfc.search import tuning
from qbfc.search.work import Computation, Work

if TYPE_CHECKING:
    from qbfc.backends.solvers.expansion import Expansion

listeners: list[Callable[["SolverCall"], None]] = []
"""They belong to one worker process, which runs one search."""


class SolverCall(NamedTuple):
    """A call that has ended, or one slice of a call."""

    bound: int
    seconds: float
    is_recovery: bool = False
    """Whether the formula was known to be true, and the call only served to read the plan."""
    is_continued: bool = False
    """Whether an earlier slice has begun this call."""


def tell(call: SolverCall) -> None:
    for listener in listeners:
        listener(call)


@dataclass(frozen=True)
class Timed(Solver):
    """Stands in for a solver on one formula. Its first call decides, and the others recover."""

    inner: Solver
    bound: int
    _numbers: "count[int]"

    @classmethod
    def of(cls, solver: Solver, bound: int, is_decided: bool = False) -> "Timed":
        """If the formula `is_decided` already, then even the first call only recovers."""
        numbers = count(1 if is_decided else 0)
        return cls(solver.name, solver.format, solver.installation, solver, bound, numbers)

    def is_installed(self) -> bool:
        return self.inner.is_installed()

    def answer(
        self, encoded: Encoded, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        started_at = monotonic()
        answer = self.inner.answer(encoded, wanted, preprocessor)
        tell(SolverCall(self.bound, monotonic() - started_at, is_recovery=next(self._numbers) > 0))
        return answer

    def decide(
        self, circuit: Circuit, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        return self.inner.decide(circuit, wanted, preprocessor)


class SlicedSolver:
    """Follows a growing circuit, and reports the work of deciding it."""

    def __init__(self, circuit: Circuit, engine: str, expansion: "Expansion | None" = None) -> None:
        """A circuit with a ∀ needs the `expansion` that follows it."""
        self._session = expansion or Session(circuit, engine)
        self._engine = engine
        self._reported = 0
        self._work_per_conflict = float(tuning.FIRST_WORK_PER_CONFLICT)
        """As in the last slice that ran out of conflicts."""
        self.model = self._session.model
        self.is_contradictory = self._session.is_contradictory

    def solve(
        self, bound: int, assumptions: Sequence[int], conflicts: int | None = None
    ) -> Computation[bool | None]:
        """Decide a bound's formula, under the assumptions. Returns None after so many conflicts."""
        spent_conflicts = spent_work = 0
        while conflicts is None or spent_conflicts < conflicts:
            allowed = self._next_slice(spent_work)
            before = self._session.counts()
            started_at = monotonic()
            verdict = self._session.solve(assumptions, allowed)
            tell(SolverCall(bound, monotonic() - started_at, is_continued=spent_conflicts > 0))
            after = self._session.counts()
            total = int(loading_work(after) + searching_work(after, self._engine))
            work, self._reported = total - self._reported, total
            yield Work(work)
            if verdict is not None:
                return verdict
            # Glucose looks at its budget only when it restarts, and so may run beyond it.
            used = max(allowed, after.conflicts - before.conflicts)
            searched = searching_work(after, self._engine) - searching_work(before, self._engine)
            self._work_per_conflict = searched / used
            spent_conflicts += used
            spent_work += work
        return None

    def _next_slice(self, spent_work: int) -> int:
        """The conflicts for the next slice. The dearer a conflict has been, the fewer they are."""
        work = min(tuning.FIRST_SLICE + spent_work // 2, tuning.LONGEST_SLICE)
        return max(int(work / self._work_per_conflict), tuning.LEAST_SLICE_CONFLICTS)


def loading_work(counts: SolverCounts) -> float:
    """The work of making the clauses and handing them over, which is the same for all engines."""
    return (
        tuning.WORK_PER_CLAUSE_LOADED * counts.clauses
        + tuning.WORK_PER_TABLE_LOADED * counts.tables
        + tuning.WORK_PER_TEMPLATE_COPY * counts.template_copies
        + tuning.WORK_PER_GATE_COPY * counts.gate_copies
        + tuning.WORK_PER_LOADING * counts.calls
        + tuning.WORK_PER_VARIABLE_AND_CALL * counts.variables_over_calls
    )


def searching_work(counts: SolverCounts, engine: str) -> float:
    """The work inside the engine."""
    weights = tuning.ENGINE_WEIGHTS.get(engine, tuning.OTHER_ENGINE_WEIGHTS)
    return (
        weights.propagation * counts.propagations
        + weights.conflict * counts.conflicts
        + weights.decision * counts.decisions
        + weights.call * counts.calls
    )
