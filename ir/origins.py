"""What the front end knew of the things that it folded away or renamed.

Every empty type is the same empty set, and every condition that cannot hold is the same `FALSE`.
A reason for "no plan" has to tell them apart, so they carry a note of where they came from. The
notes take no part in comparisons, and no formula depends on them.
"""

from typing import NamedTuple

from qbfc.ir.diagnostics import Place

RENAMED = "|"
"""A variable that shadows another gets a name such as `?x|2`, which no file can declare."""


class EmptyType(frozenset[int]):
    """An empty domain that knows the name of its type. It equals any other empty set."""

    name: str

    @classmethod
    def named(cls, name: str) -> "EmptyType":
        domain = cls()
        domain.name = name
        return domain


def as_written(variable: str) -> str:
    """The name that a variable has in its file, for messages."""
    return variable.partition(RENAMED)[0]


class FalseCondition(NamedTuple):
    """A condition in a file that is false in every state, such as `(or)` or `(= a b)`."""

    text: str
    place: Place
    empty_type: str = ""
    """The type without objects that the condition quantifies over, if that makes it false."""
