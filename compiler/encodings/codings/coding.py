"""How objects are spelled in literals, and the tests that every spelling offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from qbfc.analysis.relations.tables import select
from qbfc.encodings.codings.selection import Selection
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.constraints import Program
from qbfc.ir.formula import Domain
from qbfc.ir.plan import Choice
from qbfc.ir.relation import Relation, Table


@dataclass(frozen=True, eq=False)
class Vector:
    """Literals that spell one object of `domain`."""

    domain: Domain
    literals: tuple[int, ...]

    @cached_property
    def by_object(self) -> dict[int, int]:
        """In a one-hot vector, each object's literal."""
        return dict(zip(sorted(self.domain), self.literals, strict=True))


Value: TypeAlias = int | Vector


def constant(value: bool) -> int:
    return TRUE if value else FALSE


class Coding(ABC):
    """Builds tests on values in one circuit. Tests of an unused slot may come out either way."""

    def __init__(self, circuit: Circuit, program: Program) -> None:
        self.circuit = circuit
        self.program = program
        self._equalities: dict[tuple[Vector, Vector], int] = {}
        self._lookups: dict[tuple[Relation, tuple[Value, ...], bool], int] = {}

    @abstractmethod
    def select(self, count: int, may_idle: bool) -> Selection:
        """The choice of one of so many actions."""

    @abstractmethod
    def fresh(self, name: str, domain: Domain, used: int) -> Vector:
        """A vector that holds an object of the domain whenever `used` is true."""

    @abstractmethod
    def choice(self, vector: Vector) -> Choice: ...

    @abstractmethod
    def is_object(self, vector: Vector, number: int) -> int: ...

    @abstractmethod
    def ordered(self, left: Value, right: Value) -> int:
        """A literal that can be true exactly if `left <= right`."""

    @abstractmethod
    def _member(self, vector: Vector, domain: Domain) -> int: ...

    @abstractmethod
    def _equal(self, left: Vector, right: Vector) -> int: ...

    @abstractmethod
    def _lookup(self, vectors: Sequence[Vector], rows: Table, positive: bool) -> int: ...

    def member(self, value: Value, domain: Domain) -> int:
        if isinstance(value, int):
            return constant(value in domain)
        return TRUE if value.domain <= domain else self._member(value, domain & value.domain)

    def equal(self, left: Value, right: Value) -> int:
        if isinstance(left, int):
            return constant(left == right) if isinstance(right, int) else self.equal(right, left)
        if isinstance(right, int):
            return self.is_object(left, right) if right in left.domain else FALSE
        if left is right:
            return TRUE
        if (left, right) not in self._equalities:
            literal = FALSE if left.domain.isdisjoint(right.domain) else self._equal(left, right)
            self._equalities[left, right] = self._equalities[right, left] = literal
        return self._equalities[left, right]

    def lookup(self, relation: Relation, values: Sequence[Value], positive: bool) -> int:
        """A literal that can be true exactly if the values are in the relation (or are not)."""
        if all(isinstance(value, int) for value in values):
            return constant((tuple(values) in relation.tuples) == positive)
        key = (relation, tuple(values), positive)
        if key not in self._lookups:
            vectors, rows = matching_rows(relation, values)
            if len(rows) == 0:
                self._lookups[key] = constant(not positive)
            elif len(vectors) == 1:
                is_member = self.member(vectors[0], frozenset(rows[:, 0].tolist()))
                self._lookups[key] = is_member if positive else -is_member
            else:
                self._lookups[key] = self._lookup(vectors, rows, positive)
        return self._lookups[key]


def matching_rows(relation: Relation, values: Sequence[Value]) -> tuple[list[Vector], Table]:
    """The distinct vectors among the values, smallest first, and what they can hold together."""
    vectors = list(dict.fromkeys(value for value in values if isinstance(value, Vector)))
    vectors.sort(key=lambda vector: len(vector.domain))
    return vectors, select(relation.rows, values, {vector: vector.domain for vector in vectors})
