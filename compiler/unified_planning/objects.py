"""A Unified Planning problem's objects, numbered as the lifted IR wants them."""

from collections.abc import Iterator
from itertools import product
from typing import Any, TypeAlias

from qbfc.ir.diagnostics import UsageError
from qbfc.ir.formula import Domain
from qbfc.ir.relation import Row

# The library is optional, so the type checker does not know its classes.
Problem: TypeAlias = Any
Expression: TypeAlias = Any
"""The library's `FNode`."""
Fluent: TypeAlias = Any
UserType: TypeAlias = Any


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
