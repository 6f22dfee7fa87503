"""From a solver's verdict to a plan, however little of the assignment it tells."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy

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
        self._circuit, self._map = encoded.circuit, encoded.plan_map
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
        choices = [(c, c is not s.action) for s in self._map.steps for c in self._needed(s)]
        open_ = [literal for choice, _ in choices for literal in self._open(choice)]
        told = [x if x in self._told else -x for x in open_ if not self._told.isdisjoint((x, -x))]
        if len(told) == len(open_) and not (told and self._told_is_guess):
            raise SolverError(f"the answers of '{self._solver.name}' spell an invalid plan")
        if told:
            self._follow(told[: self._stride])
        else:
            self._narrow(*next(entry for entry in choices if self._open(entry[0])))

    def try_to_fix(self, literals: Sequence[int]) -> bool:
        """One solver call."""
        fixed = self._fixed.union(literals)
        circuit = copy(self._circuit)
        circuit.clauses = circuit.clauses + [(literal,) for literal in sorted(fixed - {TRUE})]
        preprocessor = None if self._is_mostly_settled(fixed) else self._preprocessor
        answer = self._solver.decide(circuit, self._wanted, preprocessor)
        if answer.is_true:
            self._fixed = fixed
            self._told = {
                literal if value else -literal for literal, value in answer.values.items()
            }
            self._told_is_guess = preprocessor is not None
        return answer.is_true

    def _follow(self, told: list[int]) -> None:
        if self.try_to_fix(told):
            self._stride *= 2
        elif len(told) > 1:
            self._stride = len(told) // 2
        else:
            self._fixed.add(-told[0])

    def _narrow(self, choice: Choice, is_slot: bool) -> None:
        """Settle part of a choice of which the solver tells nothing."""
        suspects = self._open(choice)
        if choice.options is None:
            self._follow([-suspects[0]])
        elif is_slot and not self._fixed.isdisjoint(choice.literals):
            self._fixed.update(-literal for literal in suspects)
        elif is_slot or not self.try_to_fix([-literal for literal in suspects]):
            # One of the suspects is true: find one by bisection.
            while (half := len(suspects) // 2) > 0:
                if not self.try_to_fix([-literal for literal in suspects[:half]]):
                    suspects = suspects[:half]
                elif self._told.isdisjoint(suspects := suspects[half:]):
                    continue
                else:
                    return
            self._fixed.add(suspects[0])

    def _is_mostly_settled(self, fixed: set[int]) -> bool:
        """If so, the solver needs no preprocessor, and without one its values can be trusted."""
        settled = total = 0
        for step in self._map.steps:
            is_chosen = all(x in fixed or -x in fixed for x in step.action.literals)
            choices = self._needed(step) if is_chosen else (step.action, *step.slots.values())
            variables = [x for choice in choices for x in choice.literals if abs(x) != TRUE]
            settled += sum(x in fixed or -x in fixed for x in variables)
            total += len(variables)
        return settled > total / 2

    def _needed(self, step: StepMap) -> Iterator[Choice]:
        """The step's action, then the slots that the candidate's actions use."""
        yield step.action
        actions = self._map.actions
        picked = (actions[n] for n in step.action.picked(self._holds) if n < len(actions))
        for term in dict.fromkeys(term for _, terms in picked for term in terms):
            if isinstance(term, str):
                yield step.slots[term]

    def _open(self, choice: Choice) -> list[int]:
        return [
            literal for literal in choice.literals if self._fixed.isdisjoint((literal, -literal))
        ]

    def _holds(self, literal: int) -> bool:
        return literal in self._fixed or (literal in self._told and -literal not in self._fixed)
