"""The embedded SAT solver, run in slices so that other strategies get turns between them."""

from collections.abc import Sequence

from qbfc.backends.solvers.embedded import Session
from qbfc.ir.circuit import Circuit
from qbfc.search import tuning
from qbfc.search.work import Computation, Work


class SlicedSolver:
    """Follows a growing circuit, and reports the work of deciding it."""

    def __init__(self, circuit: Circuit, engine: str) -> None:
        self._session = Session(circuit, engine)
        self._reported = 0
        self.model = self._session.model
        self.is_contradictory = self._session.is_contradictory

    def solve(
        self, assumptions: Sequence[int], conflicts: int | None = None
    ) -> Computation[bool | None]:
        """Decide the circuit under the assumptions. Returns None after so many conflicts."""
        spent = 0
        while conflicts is None or spent < conflicts:
            allowed = min(tuning.FIRST_SLICE + spent // 2, tuning.LONGEST_SLICE)
            before = self._session.counts().conflicts
            verdict = self._session.solve(assumptions, allowed)
            yield self._new_work()
            if verdict is not None:
                return verdict
            # Glucose looks at its budget only when it restarts, and so may run far beyond it.
            spent += max(allowed, self._session.counts().conflicts - before)
        return None

    def _new_work(self) -> Work:
        counts = self._session.counts()
        total = int(
            tuning.WORK_PER_PROPAGATION * counts.propagations
            + tuning.WORK_PER_CONFLICT * counts.conflicts
            + tuning.WORK_PER_DECISION * counts.decisions
            + tuning.WORK_PER_CLAUSE_LOADED * counts.clauses
            + tuning.WORK_PER_TABLE_LOADED * counts.tables
            + tuning.WORK_PER_TEMPLATE_COPY * counts.template_copies
            + tuning.WORK_PER_SOLVER_CALL * counts.calls
            + tuning.WORK_PER_VARIABLE_AND_CALL * counts.variables_over_calls
        )
        new = total - self._reported
        self._reported = total
        return Work(new)
