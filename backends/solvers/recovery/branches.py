"""Recovers a plan whose steps lie under ∀ variables, by walking the tree of their values.

A solver tells values of the outer block only. But if ∃X ∀b F is true with some values of X, then
with those values F is true for b = false and for b = true. These two formulas have the next block
outermost, and spell the first and the second half of the plan. So each node of the tree settles
its outer block and recurses, until no branch variable is left and the steps themselves are outer.

All of X is settled, and not only what the plan shows, since the two halves must agree on it.

The tree has 2^n leaves for n branch variables. Unless the plan must fill the bound, two things keep
the walk short: it stops once the steps so far are a plan, and it skips any half that can be idle.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from qbfc.backends.solvers.recovery.assignment import Assignment, invalid_plan_error
from qbfc.backends.solvers.recovery.steps import StepRecovery
from qbfc.backends.solvers.solver import Preprocessor, Solver
from qbfc.ir.circuit import Circuit, signed
from qbfc.ir.diagnostics import SolverError
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, Plan, PlanStep

_MIN_BRANCHES_TO_SKIP = 3
"""Asking whether a half can be idle takes up to two calls. That does not pay below eight leaves."""


def find_branching_plan(
    encoded: Encoded,
    solver: Solver,
    preprocessor: Preprocessor | None,
    is_valid: Callable[[Plan], bool],
) -> Plan | None:
    """Return a valid plan, or None if the formula is false."""
    walk = _Walk(solver, preprocessor)
    root = walk.outer_assignment(encoded)
    if not root.is_formula_true():
        return None
    plan: Plan = ()
    if not encoded.exact and is_valid(plan):
        return plan
    for step in walk.steps(encoded, root):
        plan += (step,)
        if not encoded.exact and is_valid(plan):
            return plan
    if encoded.exact and is_valid(plan):
        return plan
    raise invalid_plan_error(solver)


@dataclass(frozen=True)
class _Walk:
    """The walk over the tree. Each node is a formula, with the variables above it fixed."""

    solver: Solver
    preprocessor: Preprocessor | None

    def outer_assignment(self, encoded: Encoded) -> Assignment:
        """An empty assignment to the variables of the outer ∃ block, which may be none."""
        prefix = encoded.circuit.prefix()
        variables = [] if prefix[0].is_universal else prefix[0].variables
        return Assignment(encoded, variables, self.solver, self.preprocessor)

    def steps(self, encoded: Encoded, answered: Assignment | None = None) -> Iterator[PlanStep]:
        """The steps of a formula that is known to be true, found only as they are asked for.

        `answered` is its outer assignment, if the solver has been called on it already.
        """
        branches = encoded.plan_map.branches
        if not branches:
            yield from self._leaf_steps(encoded)
            return
        assignment, halves = self._pick_halves(encoded, answered)
        outer_values = _completed(assignment)
        for half in halves:
            yield from self.steps(encoded.rebuild(fixed={**outer_values, branches[0]: half}))

    def _pick_halves(
        self, encoded: Encoded, answered: Assignment | None
    ) -> tuple[Assignment, list[bool]]:
        """An outer assignment, and the values of the first branch variable that then have steps."""
        if not encoded.exact and len(encoded.plan_map.branches) >= _MIN_BRANCHES_TO_SKIP:
            # Left to itself, a solver may wander or idle through any number of spare steps.
            for half in (False, True):
                assignment = self.outer_assignment(_acting_only_in(half, encoded))
                if assignment.is_formula_true():
                    return assignment, [half]
        if answered is not None:
            return answered, [False, True]
        assignment = self.outer_assignment(encoded)
        if assignment.wanted:
            self._ask_for_values(assignment)
        return assignment, [False, True]

    def _leaf_steps(self, encoded: Encoded) -> Plan:
        """Read the steps of a formula without branches, asking until each choice is certain."""
        # Some steps cannot be validated without the others, so their values must be certain.
        recovery = StepRecovery(encoded, self.solver, self.preprocessor)
        if not recovery.is_settled():
            self._ask_for_values(recovery.assignment)
        while not recovery.is_settled():
            recovery.advance()
        return encoded.plan_map.decode(recovery.assignment.holds)

    def _ask_for_values(self, assignment: Assignment) -> None:
        if not assignment.is_formula_true():
            raise SolverError(
                f"'{self.solver.name}' contradicts itself: it found the formula true, "
                "but false under the values that its answers led to"
            )


def _completed(assignment: Assignment) -> dict[int, bool]:
    """Find values for all variables of the assignment, under which the formula is true.

    Values that the solver reported are taken as they are, unless a preprocessor ran. Any other
    value is a guess, which further calls of the solver confirm or correct.
    """
    while True:
        if not assignment.reported_are_guesses:
            reliable = assignment.reported_sides(assignment.unfixed(assignment.wanted))
            assignment.fixed.update(reliable)
        unfixed = assignment.unfixed(assignment.wanted)
        if not unfixed:
            return {variable: assignment.holds(variable) for variable in assignment.wanted}
        # Where nothing is reported the guess is false, as most atoms of a state are.
        guesses = [signed(variable, assignment.holds(variable)) for variable in unfixed]
        assignment.try_guesses(guesses)


def _acting_only_in(half: bool, encoded: Encoded) -> Encoded:
    """The formula with all steps idle, unless the first branch variable has the value `half`."""
    plan_map = encoded.plan_map
    circuit = replace(encoded.circuit)
    in_half = signed(plan_map.branches[0], half)
    for step in plan_map.steps:
        circuit.require(in_half, -_picks_an_action(circuit, step.action, len(plan_map.actions)))
    return replace(encoded, circuit=circuit)


def _picks_an_action(circuit: Circuit, choice: Choice, action_count: int) -> int:
    """A literal that is true unless the step with this choice of action is idle."""
    if choice.options is None:
        return circuit.or_(circuit.and_(choice.spelling(number)) for number in range(action_count))
    pairs = zip(choice.options, choice.literals, strict=True)
    return circuit.or_(literal for option, literal in pairs if option < action_count)
