"""From a solver's verdict to a plan, however little of the assignment the solver tells.

Some solvers print no values, some leave out a few, and after a preprocessor they may be wrong. But
a verdict can be trusted. So what is missing is found by fixing literals and asking again.

A literal is *fixed* once the solver finds the formula true with it, or false with its complement.
So the formula always stays true under the fixed literals. A literal is *reported* if the solver's
last answer has it, which is only a guess if a preprocessor ran.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace

from qbfc.backends.solvers.solver import Preprocessor, Solver
from qbfc.ir.circuit import TRUE, Circuit, signed
from qbfc.ir.diagnostics import SolverError
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, Plan, PlanStep

_MIN_BRANCHES_TO_SKIP = 3
"""Asking whether a half can be idle takes up to two calls. That does not pay below eight leaves."""


def find_plan(
    encoded: Encoded,
    solver: Solver,
    preprocessor: Preprocessor | None,
    is_valid: Callable[[Plan], bool],
) -> Plan | None:
    """A valid plan, or None if the solver's first answer is that the circuit is false.

    No later answer can mean "no plan". If the answers lead to no valid plan, that is a SolverError.
    """
    if encoded.plan_map.branches:
        walk = _Walk(solver, preprocessor)
        assignment = walk.outer_assignment(encoded)
        candidates = walk.candidates(encoded, assignment)
    else:
        recovery = _StepRecovery(encoded, solver, preprocessor)
        assignment = recovery.assignment
        candidates = recovery.candidates()
    if not assignment.is_formula_true():
        return None
    for plan in candidates:
        if is_valid(plan):
            return plan
    raise SolverError(
        f"the answers of '{solver.name}' spell an invalid plan; if a plug-in shaped "
        "the formula, test it with `qbfc.testing`"
    )


class Assignment:
    """The literals of the outer block that are fixed, and those reported on top of them."""

    def __init__(
        self,
        encoded: Encoded,
        wanted: Sequence[int],
        solver: Solver,
        preprocessor: Preprocessor | None,
    ) -> None:
        self._encoded = encoded
        self.wanted = wanted
        """The literals whose values the solver is asked for."""
        self._solver = solver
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
        circuit = copy(self._encoded.circuit)
        circuit.clauses = circuit.clauses + [(literal,) for literal in sorted(fixed - {TRUE})]
        preprocessor = self._preprocessor if preprocess else None
        encoded = replace(self._encoded, circuit=circuit)
        answer = self._solver.answer(encoded, self.wanted, preprocessor)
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


class _StepRecovery:
    """Settles ever more of the literals in a plan map without branches, which are all outer.

    Only what the plan shows is settled: each step's action, and then the slots that it uses.
    """

    def __init__(self, encoded: Encoded, solver: Solver, preprocessor: Preprocessor | None) -> None:
        self._map = encoded.plan_map
        self.assignment = Assignment(encoded, self._map.literals(), solver, preprocessor)

    def candidates(self) -> Iterator[Plan]:
        """The steps that the values spell after each answer, until those values are settled."""
        while True:
            # Values that leave an argument without an object spell nothing.
            with suppress(SolverError):
                yield self._map.decode(self.assignment.holds)
            if self.is_settled():
                return
            self.advance()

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
        for choice, is_slot in self._needed_choices():
            if assignment.unfixed(choice.literals):
                self._narrow(choice, is_slot)
                return

    def _needed_choices(self) -> Iterator[tuple[Choice, bool]]:
        """Each step's action, then the slots that it uses, each with whether it is a slot."""
        for step in self._map.steps:
            yield step.action, False
            slots = []
            for number in step.action.picked(self.assignment.holds):
                if number < len(self._map.actions):
                    _, arguments = self._map.actions[number]
                    slots += [argument for argument in arguments if isinstance(argument, str)]
            for slot in dict.fromkeys(slots):
                yield step.slots[slot], True

    def _unfixed_needed_literals(self) -> list[int]:
        literals = []
        for choice, _ in self._needed_choices():
            literals += self.assignment.unfixed(choice.literals)
        return literals

    def _narrow(self, choice: Choice, is_slot: bool) -> None:
        """Settle part of a choice of which the solver reports nothing."""
        assignment = self.assignment
        unfixed = assignment.unfixed(choice.literals)
        all_false = [-literal for literal in unfixed]
        if choice.options is None:
            bit = unfixed[0]
            if not assignment.try_to_fix([-bit]):
                assignment.fixed.add(bit)
        elif not is_slot:
            # A step may pick any number of actions, whereas a slot picks just one object.
            if not assignment.try_to_fix(all_false):
                self._fix_one_of(unfixed)
        elif assignment.fixed.isdisjoint(choice.literals):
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


# Recovers a plan whose steps lie under ∀ variables, by walking the tree of their values.
#
# A solver tells values of the outer block only. But if ∃X ∀b F is true with some values of X, then
# with those values F is true for b = false and for b = true. These two formulas have the next block
# outermost, and spell the first and the second half of the plan. So each node of the tree settles
# its outer block and recurses, until no branch variable is left and the steps themselves are outer.
#
# All of X is settled, and not only what the plan shows, since the two halves must agree on it.
#
# The tree has 2^n leaves for n branch variables. Unless the plan must fill the bound, two things
# keep the walk short: it stops once the steps so far are a plan, and it skips any half that can be
# idle.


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

    def candidates(self, encoded: Encoded, root: Assignment) -> Iterator[Plan]:
        """All the steps if the plan must fill the bound, and else the steps so far, from none."""
        steps = self.steps(encoded, root)
        if encoded.exact:
            yield tuple(steps)
            return
        plan: Plan = ()
        yield plan
        for step in steps:
            plan += (step,)
            yield plan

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
        recovery = _StepRecovery(encoded, self.solver, self.preprocessor)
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
