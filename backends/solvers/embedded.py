"""An incremental PySAT solver that follows a growing circuit."""

from collections import deque
from collections.abc import Callable, Sequence

from pysat.solvers import Solver

from qbfc.backends.solvers.pysat_solver import DEFAULT_ENGINE
from qbfc.backends.tseitin import Tseitin
from qbfc.ir.circuit import Circuit
from qbfc.ir.diagnostics import SolverError

_PROPAGATIONS_PER_UNIT, _PER_CLAUSE, _PER_TABLE, _PER_CALL = 5, 1, 30, 200
_PER_INSTANCE = 30


class Session:
    def __init__(self, circuit: Circuit, engine: str = DEFAULT_ENGINE) -> None:
        self._circuit, self._tseitin = circuit, Tseitin(circuit)
        # Clauses go straight to the engine, but the wrapper deletes it once it is dropped itself.
        self._wrapper = Solver(name=engine)
        self._solver = self._wrapper.solver
        self._loading = self._reported = 0

    def work(self) -> int:
        """The effort since the last call: a reproducible count that comes near microseconds."""
        propagations: int = self._solver.accum_stats()["propagations"]
        total = self._loading + propagations // _PROPAGATIONS_PER_UNIT
        total += _PER_INSTANCE * len(self._circuit.instances)
        total, self._reported = total - self._reported, total
        return total

    def solve(self, assumptions: Sequence[int] = (), conflicts: int | None = None) -> bool | None:
        """Whether the circuit can be true with the assumed literals; None if out of conflicts."""
        for table in self._tseitin.drain(assumptions):
            self._loading += _PER_TABLE + _PER_CLAUSE * len(table)
            deque(map(self._solver.add_clause, table.tolist()), maxlen=0)
        self._loading += _PER_CALL + self._tseitin.variable_count // 20
        assumed = [self._tseitin.literal(literal) for literal in assumptions]
        if conflicts is None:
            answer = self._solver.solve(assumed)
            if not isinstance(answer, bool):
                raise SolverError("the embedded solver gave no answer")
            return answer
        self._solver.conf_budget(conflicts)
        verdict: bool | None = self._solver.solve_limited(assumed)
        return verdict

    def is_contradictory(self) -> bool:
        """After a false verdict, whether it is known to hold without the assumptions."""
        # Engines differ in when a core is empty, so an empty one is only a hint.
        return not self._solver.get_core() and self.solve() is False

    def model(self) -> Callable[[int], bool]:
        """After a true verdict, the value of a variable or its complement."""
        true = {literal for literal in self._solver.get_model() if literal > 0}
        return lambda literal: (self._tseitin.literal(abs(literal)) in true) == (literal > 0)
