"""Counting arguments, which prove that a ground task has no plan.

Give each literal a weight that is not negative, and let a state's *potential* be the weight of the
literals that hold in it. If no action can raise the potential, and the goal's literals alone weigh
more than the initial state, then no reachable state is a goal state. With more pigeons than holes,
for example, "pigeons at home plus free holes" never grows.

The weights are found by a linear program, the dual of the state equation. Compare Pommerening,
Helmert, Röger and Seipp, "From non-negative to general operator cost partitioning" (2015). They
are then rounded and confirmed in whole numbers, so nothing rests on floating point.
"""

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from math import gcd, lcm

from qbfc.analysis.invariants.linear_programs import Inequality, minimise_sum
from qbfc.ir.constraints import Rules
from qbfc.ir.formula import TRUE, Literal

_MAX_DENOMINATOR = 10_000
"""The solver's values are read as the nearest fractions with no larger denominator."""

# The cost of a linear program, in the units of work by which the search shares out its time.
_WORK_PER_COEFFICIENT = 5
_WORK_PER_ITERATION = 20
_ROWS_PER_WORK = 50
"""An iteration costs one unit more for so many rows."""

_PRODUCED, _CONSUMED = 1, -1
_Flow = frozenset[tuple[Literal, int]]
"""The literals that an action may produce, and those that it surely consumes."""


class Potentials:
    """Searches for weights that separate the reachable states from a goal.

    `changing` are the atoms that actions change, and `initial` those of them that start out true.
    """

    def __init__(
        self, actions: Sequence[Rules], changing: Collection[Literal], initial: Collection[Literal]
    ) -> None:
        self._changing = changing
        self._initial = initial
        self._flows = list(dict.fromkeys(_flow(action) for action in actions))
        self.work = 0
        """What the linear programs have cost so far."""

    def holds_initially(self, literal: Literal) -> bool:
        """Say whether a literal over a changing atom holds in the initial state."""
        return (literal.atom in self._initial) == literal.positive

    def against(self, goal: Collection[Literal]) -> dict[Literal, int] | None:
        """Return weights that prove the goal unreachable, or None if none were found.

        Raises SolverError if the solver of linear programs fails.
        """
        # Weight on any other literal could only make the inequalities harder to meet.
        useful = set(goal)
        for flow in self._flows:
            useful.update(literal for literal, change in flow if change == _CONSUMED)
        weighted = sorted(literal for literal in useful if literal.atom in self._changing)
        columns = {literal: column for column, literal in enumerate(weighted)}

        inequalities = [_does_not_raise(flow, columns) for flow in self._flows]
        inequalities.append(self._goal_outweighs_initial_state(goal, columns))
        solution = minimise_sum(len(columns), inequalities)
        self.work += _work(inequalities, solution.iterations)
        if solution.values is None:
            return None

        weights = _whole_numbers(solution.values)
        for terms, bound in inequalities:
            if sum(weights[column] * coefficient for column, coefficient in terms) > bound:
                return None
        return {literal: weights[column] for literal, column in columns.items() if weights[column]}

    def _goal_outweighs_initial_state(
        self, goal: Collection[Literal], columns: Mapping[Literal, int]
    ) -> Inequality:
        """Demand that the initial potential minus the goal's weight is at most -1."""
        terms = [
            (column, int(self.holds_initially(literal)) - int(literal in goal))
            for literal, column in columns.items()
        ]
        return Inequality(terms, bound=-1)


def _flow(action: Rules) -> _Flow:
    """Bound from above what the action does to the potential, whatever the weights are."""
    required = {read.literal for read in action.reads if read.condition == TRUE}
    maybe_written = {write.literal for write in action.writes}
    surely_written = {write.literal for write in action.writes if write.condition == TRUE}
    flow = set()
    for literal in maybe_written:
        opposite = literal.negated
        # Where an action adds and deletes the same atom, the add wins.
        surely_overridden = not literal.positive and opposite in surely_written
        maybe_overridden = not literal.positive and opposite in maybe_written
        if literal not in required and not surely_overridden:
            flow.add((literal, _PRODUCED))
        if opposite in required and literal in surely_written and not maybe_overridden:
            flow.add((opposite, _CONSUMED))
    return frozenset(flow)


def _does_not_raise(flow: _Flow, columns: Mapping[Literal, int]) -> Inequality:
    """Demand that an action produces no more weight than it consumes."""
    terms = sorted((columns[literal], change) for literal, change in flow if literal in columns)
    return Inequality(terms, bound=0)


def _work(inequalities: Sequence[Inequality], iterations: int) -> int:
    coefficients = sum(len(inequality.terms) for inequality in inequalities)
    per_iteration = _WORK_PER_ITERATION + len(inequalities) // _ROWS_PER_WORK
    return _WORK_PER_COEFFICIENT * coefficients + per_iteration * iterations


def _whole_numbers(values: Sequence[float]) -> list[int]:
    """Return the smallest whole numbers that stand in about the same proportions as the values."""
    fractions = [Fraction(max(value, 0)).limit_denominator(_MAX_DENOMINATOR) for value in values]
    scale = lcm(*(fraction.denominator for fraction in fractions))
    numbers = [int(fraction * scale) for fraction in fractions]
    common_factor = gcd(*numbers) or 1
    return [number // common_factor for number in numbers]
