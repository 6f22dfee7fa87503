"""One literal for each object: what SAT solvers propagate best.

An unused slot may hold any object or none. Clearing it would double the work of propagation.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

from qbfc.encodings.codings.coding import Coding, Value, Vector
from qbfc.encodings.codings.selection import Selection, action_variables
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.formula import Domain
from qbfc.ir.plan import Choice
from qbfc.ir.relation import Row, Table

_MAX_PAIRWISE = 6


def ladder(circuit: Circuit, literals: Sequence[int]) -> list[int]:
    """Allow at most one literal. Rung i is true if one of the first i + 1 is."""
    rungs = list(literals[:1])
    for literal in literals[1:]:
        circuit.require(-rungs[-1], -literal)
        rungs.append(circuit.or_((rungs[-1], literal)))
    return rungs


def at_most_one(circuit: Circuit, literals: Sequence[int]) -> None:
    if len(literals) > _MAX_PAIRWISE:
        ladder(circuit, literals)
        return
    for first, second in combinations(literals, 2):
        circuit.require(-first, -second)


class OneHot(Coding):
    """Spells a choice among n things in n variables, of which one is true."""

    def select(self, count: int, may_idle: bool) -> Selection:
        selectors = action_variables(self.circuit, self.program)
        choice, rungs = Choice(selectors, tuple(range(count))), ladder(self.circuit, selectors)
        if may_idle:
            return Selection(selectors, rungs[-1] if rungs else FALSE, choice)
        self.circuit.require(*selectors)
        return Selection(selectors, TRUE, choice)

    def fresh(self, name: str, domain: Domain, used: int) -> Vector:
        if len(domain) == 1:
            return Vector(domain, (used,))
        objects = [self.program.objects[number] for number in sorted(domain)]
        literals = [self.circuit.variable(name=f"{name}={text}") for text in objects]
        at_most_one(self.circuit, literals)
        self.circuit.require(-used, *literals)
        return Vector(domain, tuple(literals))

    def choice(self, vector: Vector) -> Choice:
        return Choice(vector.literals, tuple(vector.by_object))

    def is_object(self, vector: Vector, number: int) -> int:
        return vector.by_object.get(number, FALSE)

    def ordered(self, left: Value, right: Value) -> int:
        domains = (v.domain if isinstance(v, Vector) else {v} for v in (left, right))
        holds, right_is_as_high = self.circuit.variable(), FALSE
        for number in sorted(frozenset().union(*domains), reverse=True):
            right_is_as_high = self.circuit.or_((right_is_as_high, self.equal(right, number)))
            self.circuit.require(-holds, -self.equal(left, number), right_is_as_high)
        return holds

    def _member(self, vector: Vector, domain: Domain) -> int:
        return self.circuit.or_(vector.by_object[number] for number in domain)

    def _equal(self, left: Vector, right: Vector) -> int:
        common = sorted(left.domain & right.domain)
        pairs = [(left.by_object[number], right.by_object[number]) for number in common]
        if len(pairs) == 1:
            return self.circuit.and_(pairs[0])
        same = self.circuit.variable()
        for a, b in pairs:
            self.circuit.clauses += ((-same, -a, b), (-same, a, -b), (same, -a, -b))
        for vector, side in zip((left, right), zip(*pairs, strict=True), strict=True):
            if len(side) < len(vector.domain):
                self.circuit.require(-same, *side)
        return same

    def _lookup(self, vectors: Sequence[Vector], rows: Table, positive: bool) -> int:
        holds = self.circuit.variable()
        columns = [vector.by_object for vector in vectors]
        spelled = [tuple(map(dict.__getitem__, columns, row)) for row in rows.tolist()]
        if not positive:
            for row in spelled:
                self.circuit.require(-holds, *[-literal for literal in row])
            return holds
        self._support(holds, vectors, spelled)
        if len(vectors) == 2:
            # Redundant, but now each argument narrows the other.
            self._support(holds, vectors[::-1], [row[::-1] for row in spelled])
        return holds

    def _support(self, holds: int, vectors: Sequence[Vector], rows: Sequence[Row]) -> None:
        """After each prefix of a row, the next vector must continue some row."""
        for depth, vector in enumerate(vectors):
            continuations: dict[Row, dict[int, None]] = defaultdict(dict)
            for row in rows:
                continuations[row[:depth]][row[depth]] = None
            for prefix, options in continuations.items():
                if len(options) < len(vector.domain):
                    self.circuit.require(-holds, *[-literal for literal in prefix], *options)
