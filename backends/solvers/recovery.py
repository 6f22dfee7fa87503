"""From a solver's verdict to a plan, however little of the assignment it tells."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace

from qbfc.backends.solvers.solver import Preprocessor, Solver
from qbfc.ir.circuit import TRUE
from qbfc.ir.diagnostics import SolverError
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, Plan, StepMap


def find_plan(
    encoded: Encoded,
    solver: Solver,
    preprocessor: Preprocessor | None,
    is_valid: Callable[[Plan], bool],
) -> Plan | None:
    """A valid plan, or None if the solver's first answer is that the circuit is false."""
    search = _Search(encoded, solver, preprocessor)
    if not search.try_to_fix(()):
        return None
    while (plan := search.candidate()) is None or not is_valid(plan):
        search.advance()
    return plan


class _Search:
    """Fixes ever more plan literals, so that the circuit stays true under them."""

    def __init__(self, encoded: Encoded, solver: Solver, preprocessor: Preprocessor | None) -> None:
        self._encoded, self._map = encoded, encoded.plan_map
        self._solver, self._preprocessor = solver, preprocessor
        self._wanted = self._map.literals()
        self._fixed = {TRUE}
        self._told: set[int] = set()
        """The literals that the last true answer made true."""
        self._told_is_guess = False
        self._stride = len(self._wanted)
        """How many told literals to fix at once. It shrinks while they prove wrong."""

    def candidate(self) -> Plan | None:
        try:
            return self._map.decode(self._holds)
        except SolverError:
            return None

    def advance(self) -> None:
        """Learn something new, given that the candidate is no plan."""
        choices = [
            (c, c is not step.action) for step in self._map.steps for c in self._needed(step)
        ]
        needed = [literal for choice, _ in choices for literal in self._open(choice.literals)]
        is_all_told = all(literal in self._told or -literal in self._told for literal in needed)
        if not needed or (is_all_told and not self._told_is_guess):
            raise SolverError(
                f"the answers of '{self._solver.name}' spell an invalid plan; if a plug-in shaped "
                "the formula, test it with `qbfc.testing`"
            )
        open_ = dict.fromkeys([*needed, *self._open(self._wanted)])
        told = [side for literal in open_ for side in (literal, -literal) if side in self._told]
        if told:
            # With all its values fixed, what the preprocessor removed is easy without it.
            self._follow(told[: self._stride], preprocess=self._stride < len(told))
        else:
            self._narrow(*next(entry for entry in choices if self._open(entry[0].literals)))

    def try_to_fix(self, literals: Sequence[int], preprocess: bool = True) -> bool:
        """One solver call."""
        fixed = self._fixed.union(literals)
        circuit = copy(self._encoded.circuit)
        circuit.clauses = circuit.clauses + [(literal,) for literal in sorted(fixed - {TRUE})]
        preprocessor = self._preprocessor if preprocess else None
        encoded = replace(self._encoded, circuit=circuit)
        answer = self._solver.answer(encoded, self._wanted, preprocessor)
        if answer.is_true:
            self._fixed = fixed
            self._told = {
                literal if value else -literal for literal, value in answer.values.items()
            }
            self._told_is_guess = preprocessor is not None
            if answer.by_preprocessor:
                # It would go on hiding all values, and the formula has become an easy one.
                self._preprocessor = None
        return answer.is_true

    def _follow(self, literals: list[int], preprocess: bool) -> None:
        if self.try_to_fix(literals, preprocess):
            self._stride *= 2
        elif len(literals) > 1:
            self._stride = len(literals) // 2
        else:
            self._fixed.add(-literals[0])

    def _narrow(self, choice: Choice, is_slot: bool) -> None:
        """Settle part of a choice of which the solver tells nothing."""
        suspects = self._open(choice.literals)
        if choice.options is None:
            if not self.try_to_fix([-suspects[0]]):
                self._fixed.add(suspects[0])
        elif is_slot and not self._fixed.isdisjoint(choice.literals):
            self._fixed.update(-literal for literal in suspects)
        elif is_slot or not self.try_to_fix([-literal for literal in suspects]):
            self._bisect(suspects)

    def _bisect(self, suspects: list[int]) -> None:
        """One of the literals must be true. Fix one, unless an answer gives one away before."""
        while half := len(suspects) // 2:
            if self.try_to_fix([-literal for literal in suspects[:half]]):
                suspects = suspects[half:]
                if not self._told.isdisjoint(suspects):
                    return
            else:
                suspects = suspects[:half]
        self._fixed.add(suspects[0])

    def _needed(self, step: StepMap) -> Iterator[Choice]:
        """The step's action, then the slots that the candidate's actions use."""
        yield step.action
        actions = self._map.actions
        picked = (actions[n] for n in step.action.picked(self._holds) if n < len(actions))
        for term in dict.fromkeys(term for _, terms in picked for term in terms):
            if isinstance(term, str):
                yield step.slots[term]

    def _open(self, literals: Sequence[int]) -> list[int]:
        return [literal for literal in literals if self._fixed.isdisjoint((literal, -literal))]

    def _holds(self, literal: int) -> bool:
        return literal in self._fixed or (literal in self._told and -literal not in self._fixed)
