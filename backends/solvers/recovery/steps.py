"""Recovers steps whose literals are all in the outer block.

Only what the plan shows is settled: each step's action, and then the slots that this action uses.
A literal is *fixed* once the formula is known to be true with it, and *reported* if the solver's
last answer has it. A reported literal is only a guess if a preprocessor ran.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from qbfc.backends.solvers.recovery.assignment import Assignment, invalid_plan_error
from qbfc.backends.solvers.solver import Preprocessor, Solver
from qbfc.ir.diagnostics import SolverError
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, Plan


def find_flat_plan(
    encoded: Encoded,
    solver: Solver,
    preprocessor: Preprocessor | None,
    is_valid: Callable[[Plan], bool],
) -> Plan | None:
    """The first valid plan that the values spell, whether or not they are settled by then."""
    steps = StepRecovery(encoded, solver, preprocessor)
    if not steps.assignment.is_formula_true():
        return None
    while True:
        plan = steps.candidate()
        if plan is not None and is_valid(plan):
            return plan
        if steps.is_settled():
            raise invalid_plan_error(solver)
        steps.advance()


class _NeededChoice(NamedTuple):
    """A choice whose value the plan depends on."""

    choice: Choice
    is_slot: bool
    """A slot picks just one object, whereas a step may pick any number of actions."""


class StepRecovery:
    """Settles ever more of the literals in a plan map without branches."""

    def __init__(self, encoded: Encoded, solver: Solver, preprocessor: Preprocessor | None) -> None:
        self._map = encoded.plan_map
        self.assignment = Assignment(encoded, self._map.literals(), solver, preprocessor)

    def candidate(self) -> Plan | None:
        """The steps that the values so far spell; None if they leave an argument without object."""
        try:
            return self._map.decode(self.assignment.holds)
        except SolverError:
            return None

    def is_settled(self) -> bool:
        """Whether every literal that the candidate rests on is fixed, or reliably reported."""
        unfixed = self._unfixed_needed_literals()
        if self.assignment.reported_are_guesses:
            return not unfixed
        return all(self.assignment.reported_sides([literal]) for literal in unfixed)

    def advance(self) -> None:
        """Learn something new, given that the candidate is not settled."""
        assignment = self.assignment
        needed_first = self._unfixed_needed_literals() + assignment.unfixed(assignment.wanted)
        reported = assignment.reported_sides(dict.fromkeys(needed_first))
        if reported:
            # With all its values fixed, what the preprocessor removed is easy without it.
            assignment.try_guesses(reported, preprocess_last_batch=False)
            return
        for needed in self._needed_choices():
            if assignment.unfixed(needed.choice.literals):
                self._narrow(needed)
                return

    def _needed_choices(self) -> Iterator[_NeededChoice]:
        """For each step its action, and then the slots that the candidate's actions use."""
        for step in self._map.steps:
            yield _NeededChoice(step.action, is_slot=False)
            slots = []
            for number in step.action.picked(self.assignment.holds):
                if number < len(self._map.actions):
                    _, arguments = self._map.actions[number]
                    slots += [argument for argument in arguments if isinstance(argument, str)]
            for slot in dict.fromkeys(slots):
                yield _NeededChoice(step.slots[slot], is_slot=True)

    def _unfixed_needed_literals(self) -> list[int]:
        literals = []
        for needed in self._needed_choices():
            literals += self.assignment.unfixed(needed.choice.literals)
        return literals

    def _narrow(self, needed: _NeededChoice) -> None:
        """Settle part of a choice of which the solver reports nothing."""
        assignment = self.assignment
        unfixed = assignment.unfixed(needed.choice.literals)
        all_false = [-literal for literal in unfixed]
        if needed.choice.options is None:
            bit = unfixed[0]
            if not assignment.try_to_fix([-bit]):
                assignment.fixed.add(bit)
        elif not needed.is_slot:
            if not assignment.try_to_fix(all_false):
                self._fix_one_of(unfixed)
        elif assignment.fixed.isdisjoint(needed.choice.literals):
            self._fix_one_of(unfixed)
        else:
            # The slot has its object already.
            assignment.fixed.update(all_false)

    def _fix_one_of(self, literals: list[int]) -> None:
        """Fix one of the literals by bisection, given that some must be true.

        This stops early if an answer on the way reports one as true.
        """
        while len(literals) > 1:
            middle = len(literals) // 2
            if self.assignment.try_to_fix([-literal for literal in literals[:middle]]):
                literals = literals[middle:]
                if not self.assignment.reported.isdisjoint(literals):
                    return
            else:
                literals = literals[:middle]
        self.assignment.fixed.add(literals[0])
