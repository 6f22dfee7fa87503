"""One variable for each action or object, which is what SAT solvers propagate best.

At most one variable of a vector is true, and exactly one if the slot is used. An unused slot may
hold any object or none: clearing it would double the work of propagation.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import TypeAlias

from qbfc.encodings.codings.coding import (
    Coding,
    Selection,
    Value,
    Vector,
    action_variables,
    domain_of,
)
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.formula import Domain
from qbfc.ir.plan import Choice
from qbfc.ir.relation import Table

_MAX_PAIRWISE = 6
"""Up to this many literals, a clause for each pair is about as small as a ladder."""

_LiteralRow: TypeAlias = tuple[int, ...]
"""A row of a table, with each object replaced by its literal in that column's vector."""


def at_most_one(circuit: Circuit, literals: Sequence[int]) -> None:
    """Require that at most one of the literals is true."""
    if len(literals) > _MAX_PAIRWISE:
        _ladder(circuit, literals)
        return
    for first, second in combinations(literals, 2):
        circuit.require(-first, -second)


def _ladder(circuit: Circuit, literals: Sequence[int]) -> int:
    """Allow at most one true literal, in linear size. Return a literal that says that one is.

    Each literal excludes the OR of all before it, as in the sequential counter of Sinz (2005).
    """
    any_so_far = FALSE
    for literal in literals:
        circuit.require(-any_so_far, -literal)
        any_so_far = circuit.or_((any_so_far, literal))
    return any_so_far


class OneHot(Coding):
    """Codes a choice among n things in n variables, of which one is true."""

    def select_action(self, may_idle: bool) -> Selection:
        taken = action_variables(self.circuit, self.program)
        choice = Choice(taken, options=tuple(range(len(taken))))
        is_any_taken = _ladder(self.circuit, taken)
        if may_idle:
            return Selection(taken, acting=is_any_taken, choice=choice)
        self.circuit.require(*taken)
        return Selection(taken, acting=TRUE, choice=choice)

    def new_vector(self, name: str, domain: Domain, is_used: int) -> Vector:
        if len(domain) == 1:
            return Vector(domain, (is_used,))
        objects = [self.program.objects[number] for number in sorted(domain)]
        literals = tuple(self.circuit.variable(name=f"{name}={text}") for text in objects)
        at_most_one(self.circuit, literals)
        self.circuit.require(-is_used, *literals)
        return Vector(domain, literals)

    def choice(self, vector: Vector) -> Choice:
        return Choice(vector.literals, options=tuple(vector.by_object))

    def is_object(self, vector: Vector, number: int) -> int:
        return vector.by_object.get(number, FALSE)

    def ordered(self, left: Value, right: Value) -> int:
        circuit = self.circuit
        is_ordered = circuit.variable()
        # From the highest object down: if `left` is this object, `right` is at least this one.
        right_is_at_least = FALSE
        for number in sorted(domain_of(left) | domain_of(right), reverse=True):
            right_is_at_least = circuit.or_((right_is_at_least, self.equal(right, number)))
            circuit.require(-is_ordered, -self.equal(left, number), right_is_at_least)
        return is_ordered

    def _member(self, vector: Vector, domain: Domain) -> int:
        return self.circuit.or_(vector.by_object[number] for number in domain)

    def _equal(self, left: Vector, right: Vector) -> int:
        circuit = self.circuit
        common = sorted(left.domain & right.domain)
        left_literals = [left.by_object[number] for number in common]
        right_literals = [right.by_object[number] for number in common]
        if len(common) == 1:
            return circuit.and_((*left_literals, *right_literals))
        are_equal = circuit.variable()
        # This runs for each pair of slots. No literal here is a constant, so it skips `require`.
        for in_left, in_right in zip(left_literals, right_literals, strict=True):
            circuit.clauses += (
                (-are_equal, -in_left, in_right),
                (-are_equal, in_left, -in_right),
                (are_equal, -in_left, -in_right),
            )
        # Two vectors that both hold an object outside `common` agree on all of it, yet differ.
        for vector, literals in ((left, left_literals), (right, right_literals)):
            if len(common) < len(vector.domain):
                circuit.require(-are_equal, *literals)
        return are_equal

    def _lookup(self, vectors: Sequence[Vector], rows: Table, positive: bool) -> int:
        holds = self.circuit.variable()
        columns = [vector.by_object for vector in vectors]
        # Static relations can have a million rows, so no Python code runs for a single cell.
        literal_rows = [tuple(map(dict.__getitem__, columns, row)) for row in rows.tolist()]
        if not positive:
            for row in literal_rows:
                self.circuit.require(-holds, *[-literal for literal in row])
            return holds
        self._require_some_row(holds, vectors, literal_rows)
        if len(vectors) == 2:
            # These clauses are redundant, but with them each argument narrows the other.
            self._require_some_row(holds, vectors[::-1], [row[::-1] for row in literal_rows])
        return holds

    def _require_some_row(
        self, condition: int, vectors: Sequence[Vector], rows: Sequence[_LiteralRow]
    ) -> None:
        """Require that the vectors hold one of the rows, if `condition` is true.

        Whenever the first few vectors hold the start of a row, the next must continue such a row.
        By induction on the columns, all of them together then hold a whole row.
        """
        for column, vector in enumerate(vectors):
            # The inner dictionaries are ordered sets.
            continuations: dict[_LiteralRow, dict[int, None]] = defaultdict(dict)
            for row in rows:
                continuations[row[:column]][row[column]] = None
            for start, options in continuations.items():
                if len(options) < len(vector.domain):
                    self.circuit.require(-condition, *[-literal for literal in start], *options)
