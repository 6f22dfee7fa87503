"""An incremental PySAT solver that follows a growing circuit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from pysat.solvers import Solver

from qbfc.backends.solvers.pysat_solver import DEFAULT_ENGINE
from qbfc.backends.tseitin import Tseitin
from qbfc.ir.circuit import Circuit
from qbfc.ir.diagnostics import SolverError


@dataclass
class SolverCounts:
    """What a session has done so far. Unlike its time, these are the same in every run."""

    calls: int = 0
    propagations: int = 0
    conflicts: int = 0
    decisions: int = 0
    clauses: int = 0
    tables: int = 0
    """The tables in which the clauses were handed over."""
    template_copies: int = 0
    gate_copies: int = 0
    """The gates and clauses that were copied one by one, for the values of a ∀."""
    variables_over_calls: int = 0
    """The number of variables at each call, summed over the calls."""


class Session:
    """Before each call, the solver gets the clauses that the circuit has gained since the last."""

    def __init__(self, circuit: Circuit, engine: str = DEFAULT_ENGINE) -> None:
        self._circuit = circuit
        self._tseitin = Tseitin(circuit)
        # Clauses go straight to the engine, but the wrapper deletes it once it is dropped itself.
        self._wrapper = Solver(name=engine)
        self._solver = self._wrapper.solver
        self._counts = SolverCounts()

    def counts(self) -> SolverCounts:
        statistics = self._solver.accum_stats()
        return replace(
            self._counts,
            propagations=statistics["propagations"],
            conflicts=statistics["conflicts"],
            decisions=statistics["decisions"],
            template_copies=len(self._circuit.instances),
        )

    def solve(self, assumptions: Sequence[int] = (), conflicts: int | None = None) -> bool | None:
        """Whether the circuit can be true with the assumed literals. None if out of conflicts."""
        self._load_new_clauses(assumptions)
        self._counts.calls += 1
        self._counts.variables_over_calls += self._tseitin.variable_count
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
        """After a false verdict: whether the circuit is false even without the assumptions."""
        # Engines differ in when a core is empty, so an empty one is only a hint.
        return not self._solver.get_core() and self.solve() is False

    def model(self) -> Callable[[int], bool]:
        """After a true verdict: a function that tells the value of a variable or its complement."""
        true_variables = {literal for literal in self._solver.get_model() if literal > 0}

        def holds(literal: int) -> bool:
            is_variable_true = self._tseitin.literal(abs(literal)) in true_variables
            return is_variable_true == (literal > 0)

        return holds

    def _load_new_clauses(self, assumptions: Sequence[int]) -> None:
        add_clause = self._solver.add_clause
        for table in self._tseitin.drain(assumptions):
            self._counts.tables += 1
            self._counts.clauses += len(table)
            for clause in table.tolist():
                add_clause(clause)
