"""Mutex groups under a ∀ over tuples, whose branches each see only one atom of a group.

Take the group "a truck is at one place at most". No branch sees both at(t, a) and at(t, b). But the
group has a *value*, the place where the truck was last put, and that depends on the truck alone:

    place(y₁) at first       is looked up in the initial state
    place(y₁) after a step   is x₂ if the step adds at(x₁, x₂) with x₁ = y₁, and otherwise stays
    at(y₁, y₂)  implies  place(y₁) = y₂

The last line holds in every reachable state. A true atom was added at some time, or held from the
start. While it stayed true no other atom of its group was added, or two would have been true.

A solver that expands the ∀ copies the value once for each truck, and so all places of one truck
exclude each other by unit propagation. The formula stays logarithmic in the number of objects.
"""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

from qbfc.encodings.codings.binary import Binary, bit_count, has_bit
from qbfc.encodings.codings.coding import Value, Vector, constant
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.ir.circuit import FALSE, TRUE
from qbfc.ir.constraints import Program
from qbfc.ir.invariants import MutexGroup, Pattern, Statement
from qbfc.ir.relation import Relation


def lifted_part(group: Statement, program: Program) -> MutexGroup | None:
    """Return a mutex group with those patterns that can share a value, if it needs one."""
    if not isinstance(group, MutexGroup):
        return None
    writes = program.step.writes
    added_all_over = {w.literal.predicate for w in writes if w.variables and w.literal.positive}
    # An atom that matched two patterns would need two values, so each predicate keeps one.
    patterns = {
        pattern.predicate: pattern
        for pattern in group.patterns
        if pattern.predicate in program.predicates
        and not program.predicates[pattern.predicate].outer
        and pattern.predicate not in added_all_over
    }
    kept = tuple(patterns.values())
    # Otherwise one branch sees all atoms of an instance, and plain clauses say it all.
    is_spread = any(x.positions != tuple(range(program.arities[x.predicate])) for x in kept)
    return MutexGroup(kept, group.domains) if is_spread else None


class GroupValue:
    """The value of one group, for the parameters that stand at some positions of y."""

    def __init__(
        self, coding: Binary, group: MutexGroup, y: Sequence[Vector], positions: tuple[int, ...]
    ) -> None:
        self._coding = coding
        self._group = group
        self._y = y
        self._positions = positions
        self._parameters = [y[position] for position in positions]
        self._places = {
            pattern: _telling_bits(pattern, coding.program) for pattern in group.patterns
        }
        self._bits = self._initial_bits()

    def add_step(self, step: TimeFrame, holds_of_y: Mapping[str, int]) -> None:
        """Move on to the time after the step, at which these bits say what holds of y."""
        coding, circuit = self._coding, self._coding.circuit
        self._apply_adds(step)
        in_domains = circuit.and_(map(coding.member, self._parameters, self._group.domains))
        objects = frozenset(range(len(coding.program.objects)))
        for pattern in self._group.patterns:
            if pattern.positions == self._positions:
                # After `espresso`, a predicate may hold of a spare code. That is no atom.
                arguments = self._y[: coding.program.arities[pattern.predicate]]
                are_objects = [coding.member(argument, objects) for argument in arguments]
                holds = circuit.and_((in_domains, *are_objects, holds_of_y[pattern.predicate]))
                # A code that is shorter than the value leaves its last bits free.
                agreements = map(circuit.iff, self._bits, self._code(pattern, self._y))
                circuit.require(-holds, circuit.and_(agreements))

    def _apply_adds(self, step: TimeFrame) -> None:
        coding, circuit = self._coding, self._coding.circuit
        hits, codes = [], []
        for pattern in self._group.patterns:
            for write in step.stage.writes:
                if write.predicate == pattern.predicate and write.literal.positive:
                    arguments = step.arguments(write.literal.terms)
                    tests = [step.literal(write.active)]
                    for position, parameter in zip(
                        pattern.positions, self._parameters, strict=True
                    ):
                        tests.append(coding.equal(arguments[position], parameter))
                        tests.append(coding.member(parameter, write.box[position]))
                    hits.append(circuit.and_(tests))
                    codes.append(self._code(pattern, arguments))
        stays = -circuit.or_(hits)
        self._bits = [
            circuit.or_(map(circuit.and_, zip((stays, *hits), sources, strict=True)))
            for sources in zip_longest(self._bits, *codes, fillvalue=FALSE)
        ]

    def _initial_bits(self) -> list[int]:
        program = self._coding.program
        width = bit_count(len(self._places)) + max(map(len, self._places.values()))
        # For each bit, the parameters whose atom in the initial state has it set.
        tables: list[list[tuple[int, ...]]] = [[] for _ in range(width)]
        for pattern in self._group.patterns:
            for row in program.initial[pattern.predicate].rows.tolist():
                for table, bit in zip(tables, self._code(pattern, row), strict=False):
                    if bit == TRUE:
                        table.append(tuple(row[position] for position in pattern.positions))
        relations = [Relation.of(len(self._positions), table) for table in tables]
        return [self._coding.lookup(each, self._parameters, positive=True) for each in relations]

    def _code(self, pattern: Pattern, arguments: Sequence[Value]) -> list[int]:
        """Spell an atom of the group: its pattern's number, and the arguments that are counted."""
        patterns = self._group.patterns
        number = patterns.index(pattern)
        code = [constant(has_bit(number, place)) for place in range(bit_count(len(patterns)))]
        for position, place in self._places[pattern]:
            code.append(self._coding.bits_of(arguments[position])[place])
        return code


def _telling_bits(pattern: Pattern, program: Program) -> list[tuple[int, int]]:
    """List by position and place the counted bits in which two atoms that can be true differ."""
    step, initial = program.step, program.initial[pattern.predicate]
    adds = [
        x for x in step.writes if x.literal.positive and x.literal.predicate == pattern.predicate
    ]
    boxes = [step.box(add, step.writes[add]) for add in adds]
    bits = []
    for position in range(initial.arity):
        if position not in pattern.positions:
            objects = set(initial.rows[:, position].tolist()).union(
                *(box[position] for box in boxes)
            )
            for place in range(bit_count(len(program.objects))):
                if len({has_bit(number, place) for number in objects}) > 1:
                    bits.append((position, place))
    return bits
