"""Propositional reasoning about the states that an uncertain `:init` allows.

The front end and the plan validator use it. They check the compiler, so it shares no code with
the circuit IR or its conversion to clauses.
"""

from collections.abc import Iterable, Sequence
from typing import Self

from qbfc.ir.formula import And, Formula, Literal, Or


class Propositions:
    """A SAT solver that is given conjunctions rather than clauses. Values are its literals."""

    true = 1
    false = -1

    def __init__(self) -> None:
        # Only conformant tasks should pay for loading a solver while they are read.
        from pysat.solvers import Solver

        self._solver = Solver(name="glucose4", bootstrap_with=[[self.true]])
        self._variable_count = 1
        self._conjunctions: dict[frozenset[int], int] = {}
        self._atoms: dict[Literal, int] = {}
        self._model: Sequence[int] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._solver.delete()

    def new_variable(self) -> int:
        self._variable_count += 1
        return self._variable_count

    def negation(self, value: int) -> int:
        return -value

    def conjunction(self, values: Iterable[int]) -> int:
        """A literal that is true just if all these are. The same parts give the same literal."""
        parts = frozenset(values) - {self.true}
        if self.false in parts or any(-part in parts for part in parts):
            return self.false
        if len(parts) <= 1:
            return next(iter(parts), self.true)
        if parts not in self._conjunctions:
            whole = self._conjunctions[parts] = self.new_variable()
            for part in parts:
                self._solver.add_clause([-whole, part])
            self._solver.add_clause([whole, *(-part for part in parts)])
        return self._conjunctions[parts]

    def disjunction(self, values: Iterable[int]) -> int:
        return -self.conjunction(-value for value in values)

    def of_formula(self, formula: Formula) -> int:
        """The literal of a ground formula. Each atom has one variable, made when it is met."""
        if isinstance(formula, And):
            return self.conjunction(map(self.of_formula, formula.parts))
        if isinstance(formula, Or):
            return self.disjunction(map(self.of_formula, formula.parts))
        assert isinstance(formula, Literal)
        if formula.atom not in self._atoms:
            self._atoms[formula.atom] = self.new_variable()
        variable = self._atoms[formula.atom]
        return variable if formula.positive else -variable

    def require_exactly_one(self, values: Iterable[int]) -> None:
        some_earlier = self.false
        for value in values:
            self._solver.add_clause([-some_earlier, -value])
            some_earlier = self.disjunction((some_earlier, value))
        self._solver.add_clause([some_earlier])

    def is_satisfiable(self, *assumed: int) -> bool:
        self._model = None
        return bool(self._solver.solve(assumptions=list(assumed)))

    def implied_by(self, *assumed: int) -> set[int]:
        """Some of the literals that follow from these: those that unit propagation finds."""
        _, implied = self._solver.propagate(assumptions=list(assumed))
        return set(implied)

    def holds(self, value: int) -> bool:
        """Whether the literal is true in the model that `is_satisfiable` has just found."""
        if self._model is None:
            self._model = self._solver.get_model()
        if abs(value) > len(self._model):
            # The solver has not seen a variable that is in no clause. It is taken to be false.
            return value < 0
        return self._model[abs(value) - 1] == value


def has_state(groups: Iterable[Iterable[Formula]]) -> bool:
    """Whether some state satisfies exactly one ground formula of each group."""
    with Propositions() as propositions:
        for parts in groups:
            propositions.require_exactly_one([propositions.of_formula(part) for part in parts])
        return propositions.is_satisfiable()
