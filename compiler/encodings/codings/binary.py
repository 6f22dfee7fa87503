"""Actions and objects as binary numbers, which keeps a formula logarithmic in their count.

Bits are listed lowest first. Unless the count is a power of two, some codes are *spare*: they stand
for nothing. Slots and actions are constrained to avoid them, and only a ∀ can reach them.

Every test here is made of gates alone. So even `lookup` and `ordered` are equivalences.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

from qbfc.encodings.codings.coding import Coding, Selection, Value, Vector, constant
from qbfc.ir.circuit import FALSE, TRUE, Block, Circuit, Name, signed
from qbfc.ir.constraints import Cover, Program
from qbfc.ir.formula import Domain
from qbfc.ir.plan import Choice
from qbfc.ir.relation import Relation, Table
from qbfc.passes.constraints.lean_forall import Layout


def bit_count(codes: int) -> int:
    """Return how many bits it takes to tell this many codes apart."""
    return max(codes - 1, 0).bit_length()


def has_bit(number: int, place: int) -> bool:
    """Tell whether the number's binary digit for 2 ** place is one."""
    return number >> place & 1 == 1


def is_code(circuit: Circuit, bits: Sequence[int], code: int) -> int:
    """Return a literal that says that the bits are the lowest digits of `code`."""
    # This runs for every pair of a slot and an object, so `signed` and `has_bit` are inlined.
    return circuit.and_([bit if code >> place & 1 else -bit for place, bit in enumerate(bits)])


def is_among_codes(
    circuit: Circuit, bits: Sequence[int], codes: Sequence[int], first: int = 0
) -> int:
    """Return a literal that says that the bits are one of the codes, which must be ascending.

    This is a decision tree that splits on the highest bit. A subtree covers the 2 ** len(bits)
    codes from `first` on. Full and empty subtrees are constants, so a range of codes takes only
    a few gates for each bit.
    """
    if not codes:
        return FALSE
    if len(codes) == 1 << len(bits):
        return TRUE
    if len(codes) == 1:
        return is_code(circuit, bits, codes[0])
    *lower_bits, top_bit = bits
    middle = first + (1 << len(lower_bits))
    split = bisect_left(codes, middle)
    if_zero = is_among_codes(circuit, lower_bits, codes[:split], first)
    if_one = is_among_codes(circuit, lower_bits, codes[split:], middle)
    if if_zero == if_one:
        return if_zero
    if if_zero == FALSE:
        return circuit.and_((top_bit, if_one))
    if if_one == FALSE:
        return circuit.and_((-top_bit, if_zero))
    return circuit.and_((circuit.or_((top_bit, if_zero)), circuit.or_((-top_bit, if_one))))


class Binary(Coding):
    """Codes a choice among n things in log n bits."""

    def __init__(self, circuit: Circuit, program: Program) -> None:
        super().__init__(circuit, program)
        self._width = bit_count(len(program.objects))
        """The number of bits in every vector. An object's code is its number."""

    def select_action(self, may_idle: bool) -> Selection:
        circuit = self.circuit
        actions = len(self.program.step.selectors)
        # The code after the last action's stands for an idle step.
        idle_code = actions
        codes = actions + 1 if may_idle else actions
        bits = tuple(circuit.variable(name=f"action.{place}") for place in range(bit_count(codes)))
        circuit.require(is_among_codes(circuit, bits, range(codes)))
        acting = -is_code(circuit, bits, idle_code) if may_idle else TRUE
        taken = [is_code(circuit, bits, action) for action in range(actions)]
        return Selection(taken, acting, Choice(bits))

    def new_vector(self, name: str, domain: Domain, is_used: int) -> Vector:
        vector = Vector(domain, self._new_bits(name, domain, Block.OUTER))
        if domain:
            self.circuit.require(self._member(vector, domain))
            if Layout.of(self.program.layout).narrow_bits:
                # Fixing an unused slot spares the solver from trying its values.
                self.circuit.require(is_used, self.is_object(vector, min(domain)))
        return vector

    def universal_vector(self, name: str, domain: Domain) -> Vector:
        """Make a vector in the ∀ block that ranges over at least the objects of `domain`.

        Nothing can constrain a ∀, so the vector's own domain is every code that its bits can form.
        """
        bits = self._new_bits(name, domain, Block.UNIVERSAL)
        codes = [0]
        for place, bit in enumerate(bits):
            if bit == FALSE:
                continue
            with_bit_set = [code | 1 << place for code in codes]
            codes = with_bit_set if bit == TRUE else codes + with_bit_set
        return Vector(frozenset(codes), bits)

    def choice(self, vector: Vector) -> Choice:
        return Choice(vector.literals)

    def is_object(self, vector: Vector, number: int) -> int:
        return is_code(self.circuit, vector.literals, number)

    def ordered(self, left: Value, right: Value) -> int:
        circuit = self.circuit
        # From the lowest bit up: a bit that differs decides, and otherwise the bits below do.
        is_ordered = TRUE
        for left_bit, right_bit in zip(self.bits_of(left), self.bits_of(right), strict=True):
            conditions = [
                circuit.or_((-left_bit, right_bit)),
                circuit.or_((-left_bit, is_ordered)),
                circuit.or_((right_bit, is_ordered)),
            ]
            is_ordered = circuit.and_(conditions)
        return is_ordered

    def lookup(self, relation: Relation, values: Sequence[Value], positive: bool) -> int:
        covers = self.program.covers
        if covers and relation in covers:
            return signed(self._is_covered(covers[relation], values), positive)
        return super().lookup(relation, values, positive)

    def _member(self, vector: Vector, domain: Domain) -> int:
        if domain in self.program.covers:
            return self._is_covered(self.program.covers[domain], [vector])
        return is_among_codes(self.circuit, vector.literals, sorted(domain))

    def _equal(self, left: Vector, right: Vector) -> int:
        return self.circuit.and_(map(self.circuit.iff, left.literals, right.literals))

    def _lookup(self, vectors: Sequence[Vector], rows: Table, positive: bool) -> int:
        return signed(self._is_row(vectors, rows.tolist()), positive)

    def _is_row(self, vectors: Sequence[Vector], rows: list[list[int]]) -> int:
        """Return a literal that says that the vectors hold one of the rows.

        The rows are split by their first object, their *head*. Gates are shared, so heads with the
        same tails get the same literal for those, and one test of membership serves them all.
        """
        first_vector, *other_vectors = vectors
        tails_by_head: dict[int, list[list[int]]] = defaultdict(list)
        for head, *tail in rows:
            tails_by_head[head].append(tail)
        if not other_vectors:
            return self.member(first_vector, frozenset(tails_by_head))
        heads_by_tail_test: dict[int, list[int]] = defaultdict(list)
        for head, tails in tails_by_head.items():
            heads_by_tail_test[self._is_row(other_vectors, tails)].append(head)
        cases = []
        for tail_test, heads in heads_by_tail_test.items():
            head_test = self.member(first_vector, frozenset(heads))
            cases.append(self.circuit.and_((head_test, tail_test)))
        return self.circuit.or_(cases)

    def _is_covered(self, cover: Cover, values: Sequence[Value]) -> int:
        """Look the values up in a table that a pass has minimised to an OR of cubes."""
        bits = [self.bits_of(value) for value in values]
        cubes = []
        for cube in cover:
            tests = [signed(bits[position][place], is_one) for position, place, is_one in cube]
            cubes.append(self.circuit.and_(tests))
        return self.circuit.or_(cubes)

    def _new_bits(self, name: str, domain: Domain, block: Block) -> tuple[int, ...]:
        """Make a vector's bits. With `narrow_bits`, those that the domain decides are constants."""
        bits = []
        for place in range(self._width):
            if Layout.of(self.program.layout).narrow_bits:
                if not any(has_bit(number, place) for number in domain):
                    bits.append(FALSE)
                    continue
                if all(has_bit(number, place) for number in domain):
                    bits.append(TRUE)
                    continue
            bit_name = Name.of(f"{name}.{place}", f"bit {place} of {name}")
            bits.append(self.circuit.variable(block, bit_name))
        return tuple(bits)

    def bits_of(self, value: Value) -> Sequence[int]:
        """Return the literals that spell a vector's object, or a fixed one."""
        if isinstance(value, Vector):
            return value.literals
        return [constant(has_bit(value, place)) for place in range(self._width)]
