"""An assignment to literals of the outer block that grows by asking a solver.

The formula always stays true under the literals that are fixed. A literal is fixed once the solver
finds the formula true with it, or false with its complement.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace

from qbfc.backends.solvers.solver import Preprocessor, Solver
from qbfc.ir.circuit import TRUE, signed
from qbfc.ir.diagnostics import SolverError
from qbfc.ir.encoded import Encoded


def invalid_plan_error(solver: Solver) -> SolverError:
    return SolverError(
        f"the answers of '{solver.name}' spell an invalid plan; if a plug-in shaped "
        "the formula, test it with `qbfc.testing`"
    )


class Assignment:
    """The literals that are fixed, and those that the solver has reported on top of them."""

    def __init__(
        self,
        encoded: Encoded,
        wanted: Sequence[int],
        solver: Solver,
        preprocessor: Preprocessor | None,
    ) -> None:
        self.encoded = encoded
        self.wanted = wanted
        """The literals whose values the solver is asked for."""
        self.solver = solver
        self._preprocessor = preprocessor
        self.fixed = {TRUE}
        self.reported: set[int] = set()
        """The literals that the last true answer made true."""
        self.reported_are_guesses = False
        """Whether a preprocessor ran, which may have renamed variables or changed their meaning."""
        self._batch_size = len(wanted)
        """How many guesses to try at once. It shrinks while they prove wrong."""

    def is_formula_true(self) -> bool:
        """Call the solver with nothing further fixed."""
        return self.try_to_fix(())

    def try_to_fix(self, literals: Iterable[int], preprocess: bool = True) -> bool:
        """Call the solver once, and fix the literals if the formula is true with them."""
        fixed = self.fixed.union(literals)
        # A shallow copy shares the gates, which can be many.
        circuit = copy(self.encoded.circuit)
        circuit.clauses = circuit.clauses + [(literal,) for literal in sorted(fixed - {TRUE})]
        preprocessor = self._preprocessor if preprocess else None
        encoded = replace(self.encoded, circuit=circuit)
        answer = self.solver.answer(encoded, self.wanted, preprocessor)
        if answer.is_true:
            self.fixed = fixed
            self.reported = {signed(literal, value) for literal, value in answer.values.items()}
            self.reported_are_guesses = preprocessor is not None
            if answer.by_preprocessor:
                # It would go on hiding all values, and the formula has become an easy one.
                self._preprocessor = None
        return answer.is_true

    def try_guesses(self, guesses: Sequence[int], preprocess_last_batch: bool = True) -> None:
        """Call the solver once, on the first of the guesses. Repeated calls fix all or refute each.

        The batch doubles after a success and halves after a failure. So right guesses take few
        calls, and a wrong one is singled out by bisection.
        """
        batch = guesses[: self._batch_size]
        is_last_batch = len(batch) == len(guesses)
        if self.try_to_fix(batch, preprocess=preprocess_last_batch or not is_last_batch):
            self._batch_size *= 2
        elif len(batch) > 1:
            self._batch_size = len(batch) // 2
        else:
            self.fixed.add(-batch[0])

    def unfixed(self, literals: Iterable[int]) -> list[int]:
        """Return the literals that are fixed neither way."""
        return [literal for literal in literals if self.fixed.isdisjoint((literal, -literal))]

    def reported_sides(self, literals: Iterable[int]) -> list[int]:
        """Each literal or its complement, as the solver reported it; neither if it did not."""
        sides = []
        for literal in literals:
            sides += [side for side in (literal, -literal) if side in self.reported]
        return sides

    def holds(self, literal: int) -> bool:
        """Whether the literal is fixed, or else reported, as true."""
        if literal in self.fixed:
            return True
        return literal in self.reported and -literal not in self.fixed
