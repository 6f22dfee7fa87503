"""Action costs as whole numbers, and cost functions as static predicates over the slots."""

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
    def __init__(self, task: Task, predicates: dict[str, Predicate]) -> None:
        """Adds to `predicates` as they are needed."""
        self._functions, self._predicates = task.functions, predicates
        self._parts: dict[str, dict[str, int]] = {}
        amounts = {cost.amount for action in task.actions for cost in action.costs}
        values = {amount for amount in amounts if not isinstance(amount, str)}
        for name in sorted(amount for amount in amounts if isinstance(amount, str)):
            values.update(task.functions.get(name, {}).values())
            if task.has_costs and min(values, default=0) < 0:
                raise UsageError(f"'{name}' has a negative value, so costs cannot be bounded")
        values = values if task.has_costs else set()
        numerator = gcd(*(value.numerator for value in values)) or 1
        self.unit = Fraction(numerator, lcm(*(value.denominator for value in values)))
        """Every cost is a whole multiple of it."""

    def parts(
        self, amount: Fraction | str, terms: tuple[Term, ...]
    ) -> Iterator[tuple[int, Formula]]:
        """Amounts with their conditions. Those that apply make up the whole, digit by digit."""
        if not isinstance(amount, str):
            yield int(amount / self.unit), TRUE
        elif (row := ground_row(terms)) is not None:
            yield int(self._functions.get(amount, {}).get(row, 0) / self.unit), TRUE
        else:
            tables = self._tables(amount, len(terms))
            yield from ((part, Literal(name, terms)) for name, part in tables.items())

    def _tables(self, function: str, arity: int) -> dict[str, int]:
        """A predicate for each value, or for each binary digit if those are fewer."""
        if function not in self._parts:
            by_value: dict[int, list[Row]] = defaultdict(list)
            for row, value in self._functions.get(function, {}).items():
                by_value[int(value / self.unit)].append(row)
            digits = [1 << bit for bit in range(max(by_value, default=0).bit_length())]
            if len(digits) < len(by_value):
                by_value = {
                    d: [r for v, rows in by_value.items() if v & d for r in rows] for d in digits
                }
            self._parts[function] = {}
            for part, rows in sorted(by_value.items()):
                if part and rows:
                    name = f"{MADE_UP}cost:{function}:{part}"
                    self._predicates[name] = Predicate(Relation.of(arity, rows))
                    self._parts[function][name] = part
        return self._parts[function]
