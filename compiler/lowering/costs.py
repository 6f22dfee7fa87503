"""Turns action costs into whole numbers, and cost functions into static predicates.

A cost such as `(road-length ?a ?b)` depends on what a step puts in its slots. It is split into
constant *parts*, each with a static predicate that holds of the arguments that pay it. The parts
are the function's values, of which one applies, or else its binary digits, if those are fewer.
Either way, the parts that apply together have no binary digit in common, as `Charge` demands.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from math import gcd, lcm

from qbfc.ir.constraints import MADE_UP, Predicate
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.formula import TRUE, Formula, Literal, Term, ground_row
from qbfc.ir.lifted import Task
from qbfc.ir.relation import Relation, Row


class CostTables:
    """Splits the costs of a task into parts, and adds the predicates for them to `predicates`."""

    def __init__(self, task: Task, predicates: dict[str, Predicate]) -> None:
        self._functions = task.functions
        self._predicates = predicates
        self._parts_of_functions: dict[str, dict[str, int]] = {}
        self.unit = _cost_unit(task)
        """The largest number of which every cost is a whole multiple."""

    def parts(
        self, amount: Fraction | str, terms: tuple[Term, ...]
    ) -> Iterator[tuple[int, Formula]]:
        """Yield amounts in units, each with a condition. Those that apply add up to the cost."""
        if not isinstance(amount, str):
            yield self._in_units(amount), TRUE
            return
        row = ground_row(terms)
        if row is not None:
            yield self._in_units(self._functions.get(amount, {}).get(row, Fraction(0))), TRUE
            return
        if amount not in self._parts_of_functions:
            self._parts_of_functions[amount] = self._split(amount, arity=len(terms))
        for predicate, part in self._parts_of_functions[amount].items():
            yield part, Literal(predicate, terms)

    def _in_units(self, value: Fraction) -> int:
        return int(value / self.unit)

    def _split(self, function: str, arity: int) -> dict[str, int]:
        """Make the predicates of a function, and return the part that each one stands for."""
        rows_by_value: dict[int, list[Row]] = defaultdict(list)
        for row, value in self._functions.get(function, {}).items():
            rows_by_value[self._in_units(value)].append(row)
        digit_count = max(rows_by_value, default=0).bit_length()
        rows_by_part = rows_by_value
        if digit_count < len(rows_by_value):
            rows_by_part = _rows_by_digit(rows_by_value, digit_count)
        parts = {}
        for part, rows in sorted(rows_by_part.items()):
            if part != 0:
                name = f"{MADE_UP}cost:{function}:{part}"
                self._predicates[name] = Predicate(Relation.of(arity, rows))
                parts[name] = part
        return parts


def _rows_by_digit(rows_by_value: dict[int, list[Row]], digit_count: int) -> dict[int, list[Row]]:
    """Return for each power of two the rows whose value has that binary digit."""
    rows_by_digit: dict[int, list[Row]] = defaultdict(list)
    for value, rows in rows_by_value.items():
        for bit in range(digit_count):
            digit = 1 << bit
            if value & digit:
                rows_by_digit[digit] += rows
    return rows_by_digit


def _cost_unit(task: Task) -> Fraction:
    """Return the greatest common divisor of all that an action can cost, or 1 if nothing does."""
    if not task.has_costs:
        return Fraction(1)
    amounts = {cost.amount for action in task.actions for cost in action.costs}
    values = {amount for amount in amounts if not isinstance(amount, str)}
    for function in sorted(amount for amount in amounts if isinstance(amount, str)):
        values.update(task.functions.get(function, {}).values())
        if min(values, default=0) < 0:
            raise UsageError(f"'{function}' has a negative value, so costs cannot be bounded")
    numerator = gcd(*(value.numerator for value in values)) or 1
    return Fraction(numerator, lcm(*(value.denominator for value in values)))
