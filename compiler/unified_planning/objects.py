"""A Unified Planning problem's objects, numbered for the lifted IR, and its costs over them."""

import operator
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import reduce
from itertools import product
from math import prod
from typing import Any, NamedTuple, TypeAlias

from unified_planning.model import OperatorKind

from qbfc.ir.diagnostics import UsageError
from qbfc.ir.formula import Domain
from qbfc.ir.relation import Row

# The library is optional, so the type checker does not know its classes.
Problem: TypeAlias = Any
Expression: TypeAlias = Any
"""The library's `FNode`."""
Fluent: TypeAlias = Any
UserType: TypeAlias = Any

_ARITHMETIC = {
    OperatorKind.PLUS: operator.add,
    OperatorKind.MINUS: operator.sub,
    OperatorKind.TIMES: operator.mul,
    OperatorKind.DIV: operator.truediv,
}


class Unsupported(UsageError):
    """The problem goes beyond what the engine can do."""


class Objects:
    """Gives each object its place in the problem's list as its number."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._numbers = {item: number for number, item in enumerate(problem.all_objects)}
        self._domains: dict[UserType, Domain] = {}

    def number(self, node: Expression) -> int:
        """Return the number of the object that an expression names."""
        if not node.is_object_exp() or node.object() not in self._numbers:
            raise Unsupported(f"'{node}' is not an object of the problem")
        return self._numbers[node.object()]

    def row(self, atom: Expression) -> Row:
        """Return the arguments of a ground atom."""
        return tuple(self.number(argument) for argument in atom.args)

    def of_type(self, user_type: UserType) -> Domain:
        """Return the objects of a type and of its subtypes."""
        if not user_type.is_user_type():
            raise Unsupported(f"parameters of the type '{user_type}' are not classical")
        if user_type not in self._domains:
            members = self._problem.objects(user_type)
            self._domains[user_type] = frozenset(self._numbers[item] for item in members)
        return self._domains[user_type]

    def rows_of(self, fluent: Fluent) -> Iterator[Row]:
        """Enumerate the arguments of all ground atoms of a fluent."""
        return product(*(self.of_type(parameter.type) for parameter in fluent.signature))


class CostTable(NamedTuple):
    """A cost's value for each row of objects that its `arguments` can stand for."""

    arguments: tuple[Expression, ...]
    values: Mapping[Row, Fraction]
    is_total: bool
    """Whether no row is missing."""


class CostEvaluator:
    """Evaluates a problem's cost expressions into tables over an action's parameters.

    A cost may be any arithmetic over numbers and numeric fluents that no action changes. The lifted
    IR has only a number or one table, so an expression is evaluated for every binding of the
    parameters that occur in it. Where it is undefined, the table has no row: a fluent has no value
    there, or a divisor is zero.
    """

    def __init__(self, problem: Problem, objects: Objects) -> None:
        self._problem = problem
        self._objects = objects
        self._fluent_values: dict[Fluent, dict[Row, Fraction]] = {}

    def table(self, cost: Expression) -> CostTable:
        if cost.is_fluent_exp():
            # The fluent is a table already, so there is no need to go through the bindings.
            arguments = tuple(cost.args)
            domains = [self._objects.of_type(each.type) for each in cost.fluent().signature]
            values = self._values_of(cost.fluent())
        else:
            arguments = tuple(dict.fromkeys(_parameters_in(cost)))
            domains = [self._objects.of_type(argument.type) for argument in arguments]
            values = {}
            for row in product(*map(sorted, domains)):
                value = self._evaluate(cost, dict(zip(arguments, row, strict=True)))
                if value is not None:
                    values[row] = value
        return CostTable(arguments, values, is_total=len(values) == prod(map(len, domains)))

    def _evaluate(self, node: Expression, binding: Mapping[Expression, int]) -> Fraction | None:
        """Compute a value exactly, or return None where it is undefined."""
        if node.is_constant():
            return Fraction(node.constant_value())
        if node.is_fluent_exp():
            row = tuple(
                binding[argument] if argument in binding else self._objects.number(argument)
                for argument in node.args
            )
            return self._values_of(node.fluent()).get(row)
        if node.node_type not in _ARITHMETIC:
            raise Unsupported(f"'{node}' is not a classical cost")
        operands = [self._evaluate(argument, binding) for argument in node.args]
        if None in operands:
            return None
        try:
            return reduce(_ARITHMETIC[node.node_type], operands)
        except ZeroDivisionError:
            return None

    def _values_of(self, fluent: Fluent) -> dict[Row, Fraction]:
        """Return a numeric fluent's initial values, which are its values in every state."""
        if fluent not in self._fluent_values:
            values = {}
            default = self._problem.fluents_defaults.get(fluent)
            if default is not None:
                rows = self._objects.rows_of(fluent)
                values = dict.fromkeys(rows, Fraction(default.constant_value()))
            for atom, value in self._problem.explicit_initial_values.items():
                if atom.fluent() == fluent:
                    values[self._objects.row(atom)] = Fraction(value.constant_value())
            self._fluent_values[fluent] = values
        return self._fluent_values[fluent]


def _parameters_in(node: Expression) -> Iterator[Expression]:
    if node.is_parameter_exp():
        yield node
    for argument in node.args:
        yield from _parameters_in(argument)
