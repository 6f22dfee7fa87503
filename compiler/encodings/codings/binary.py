"""Objects as binary numbers, which keeps the QBF logarithmic in their count."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import and_, or_

from qbfc.encodings.codings.coding import Coding, Value, Vector, constant
from qbfc.encodings.codings.selection import Selection
from qbfc.ir.circuit import FALSE, TRUE, Block, Circuit
from qbfc.ir.constraints import Cover, Program
from qbfc.ir.formula import Domain
from qbfc.ir.plan import Choice
from qbfc.ir.relation import Relation, Table


def bit_count(values: int) -> int:
    return max(values - 1, 0).bit_length()


def spells(circuit: Circuit, bits: Sequence[int], number: int) -> int:
    return circuit.and_(bit if number >> place & 1 else -bit for place, bit in enumerate(bits))


def spells_one_of(
    circuit: Circuit, bits: Sequence[int], numbers: Sequence[int], base: int = 0
) -> int:
    """A trie over ascending numbers from `base` on: a range costs two gates a bit at most."""
    if not numbers or len(numbers) == 1 << len(bits):
        return constant(bool(numbers))
    if len(numbers) == 1:
        return spells(circuit, bits, numbers[0])
    middle = base + (1 << len(bits) - 1)
    split, top = bisect_left(numbers, middle), bits[-1]
    low = spells_one_of(circuit, bits[:-1], numbers[:split], base)
    high = spells_one_of(circuit, bits[:-1], numbers[split:], middle)
    if low == high:
        return low
    if FALSE in (low, high):
        return circuit.and_((top, high) if low == FALSE else (-top, low))
    return circuit.and_((circuit.or_((top, low)), circuit.or_((-top, high))))


class Binary(Coding):
    """Spells a choice among n things in log n bits."""

    def __init__(self, circuit: Circuit, program: Program) -> None:
        super().__init__(circuit, program)
        self._width = bit_count(len(program.objects))
        self._narrow = program.layout.narrow_bits
        self._covers = program.covers

    def select(self, count: int, may_idle: bool) -> Selection:
        circuit, codes = self.circuit, count + may_idle
        bits = tuple(circuit.variable(name=f"action.{place}") for place in range(bit_count(codes)))
        circuit.require(spells_one_of(circuit, bits, range(codes)))
        acting = -spells(circuit, bits, count) if may_idle else TRUE
        selectors = [spells(circuit, bits, code) for code in range(count)]
        return Selection(selectors, acting, Choice(bits))

    def fresh(self, name: str, domain: Domain, used: int) -> Vector:
        bits = self._bits(name, domain, Block.OUTER)
        if domain:
            self.circuit.require(self._member(Vector(domain, bits), domain))
        if domain and self._narrow:
            self.circuit.require(used, spells(self.circuit, bits, min(domain)))
        return Vector(domain, bits)

    def universal(self, name: str, domain: Domain) -> Vector:
        """A vector that ranges over the domain, and over spare codes too."""
        bits = self._bits(name, domain, Block.UNIVERSAL)
        codes = [0]
        for place, bit in enumerate(bits):
            ones = [] if bit == FALSE else [code | 1 << place for code in codes]
            codes = ones if bit == TRUE else codes + ones
        return Vector(frozenset(codes), bits)

    def choice(self, vector: Vector) -> Choice:
        return Choice(vector.literals)

    def is_object(self, vector: Vector, number: int) -> int:
        return spells(self.circuit, vector.literals, number)

    def lookup(self, relation: Relation, values: Sequence[Value], positive: bool) -> int:
        if self._covers and relation in self._covers:
            return self._covered(self._covers[relation], values) * (1 if positive else -1)
        return super().lookup(relation, values, positive)

    def ordered(self, left: Value, right: Value) -> int:
        circuit, so_far = self.circuit, TRUE
        for a, b in zip(self._spelling(left), self._spelling(right), strict=True):
            so_far = circuit.and_(map(circuit.or_, ((-a, b), (-a, so_far), (b, so_far))))
        return so_far

    def _bits(self, name: str, domain: Domain, block: Block) -> tuple[int, ...]:
        always, ever = 0, -1
        if self._narrow:
            always, ever = reduce(and_, domain or (0,)), reduce(or_, domain, 0)
        return tuple(
            self.circuit.variable(block, f"{name}.{place}")
            if (always ^ ever) >> place & 1
            else constant(bool(always >> place & 1))
            for place in range(self._width)
        )

    def _spelling(self, value: Value) -> Sequence[int]:
        if isinstance(value, Vector):
            return value.literals
        return [constant(bool(value >> place & 1)) for place in range(self._width)]

    def _member(self, vector: Vector, domain: Domain) -> int:
        if domain in self._covers:
            return self._covered(self._covers[domain], [vector])
        return spells_one_of(self.circuit, vector.literals, sorted(domain))

    def _covered(self, cover: Cover, values: Sequence[Value]) -> int:
        bits = list(map(self._spelling, values))
        return self.circuit.or_(
            self.circuit.and_(bits[place][bit] * (1 if value else -1) for place, bit, value in cube)
            for cube in cover
        )

    def _equal(self, left: Vector, right: Vector) -> int:
        return self.circuit.and_(map(self.circuit.iff, left.literals, right.literals))

    def _lookup(self, vectors: Sequence[Vector], rows: Table, positive: bool) -> int:
        holds = self._relation(vectors, rows.tolist())
        return holds if positive else -holds

    def _relation(self, vectors: Sequence[Vector], rows: list[list[int]]) -> int:
        if not vectors:
            return TRUE
        tails: dict[int, list[list[int]]] = defaultdict(list)
        for head, *tail in rows:
            tails[head].append(tail)
        if len(vectors) == 1:
            return self.member(vectors[0], frozenset(tails))
        heads: dict[int, list[int]] = defaultdict(list)
        for head, tail_rows in tails.items():
            heads[self._relation(vectors[1:], tail_rows)].append(head)
        return self.circuit.or_(
            self.circuit.and_((self.member(vectors[0], frozenset(alike)), rest))
            for rest, alike in heads.items()
        )
