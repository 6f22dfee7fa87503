"""Ground atoms as latches, with a variable for each atom in each step.

A *latch* is a value that each step gets from the one before, as in a sequential circuit.

Only atoms that something reads are *tracked*, since the others cannot affect a plan. So the work
has two phases. First the step, the goal and the invariants ask for atoms as they are built. Then
`advance` defines each tracked atom after the step, by explanatory frame axioms.

The two orders of a symmetric predicate's arguments always have the same truth value, so they share
the latch of the ascending order.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from math import prod

import numpy as np

from qbfc.analysis.relations.tables import instances, select
from qbfc.encodings.codings.coding import Coding, Value, Vector, compact_text, constant
from qbfc.encodings.step.evaluation import ActiveAccess, Evaluator
from qbfc.encodings.step.ports import SequentialTemplate
from qbfc.ir.circuit import Circuit, Name, signed
from qbfc.ir.constraints import Access, Program, Stage
from qbfc.ir.formula import Domain, Literal, ground_row
from qbfc.ir.relation import Relation, Row
from qbfc.passes.constraints.lean_forall import Layout

_TESTS_PER_LISTED_ATOM = 4
"""Listing one atom of a box takes about as long as testing this many atoms against the box."""


class AtomVariables:
    """The tracked atoms of one program. The step and the goal share this object."""

    def __init__(self, program: Program, has_forall: bool) -> None:
        self._program = program
        self.has_forall = has_forall
        self._tracked: dict[str, dict[Row, None]] = defaultdict(dict)
        """For each predicate, the arguments of its tracked atoms, as an ordered set."""
        self._possible: dict[str, Relation] = {}

    def keeps_ground_atoms_of(self, predicate: str) -> bool:
        """Tell whether a read of the predicate with constants alone, as in a goal, gets a latch.

        Without a ∀ it does even if the predicate is lifted, since that is cheaper than a trace.
        """
        if not self.has_forall:
            return True
        return (
            Layout.of(self._program.layout).outer_atoms or self._program.predicates[predicate].outer
        )

    def before(self, template: SequentialTemplate, predicate: str, row: Row) -> int:
        """Return the circuit literal for a ground atom before the stage, and track the atom."""
        declaration = self._program.predicates[predicate]
        initial = constant(row in declaration.initial)
        if declaration.static:
            return initial
        row = self._canonical(predicate, row)
        self._tracked[predicate][row] = None
        return template.latch(Literal(predicate, row), initial)

    def track(self, template: SequentialTemplate, literal: Literal) -> Literal:
        """Track a ground literal's atom. Return the literal with its latch's order of arguments."""
        row = ground_row(literal.terms)
        assert row is not None
        self.before(template, literal.predicate, row)
        return literal._replace(terms=self._canonical(literal.predicate, row))

    def require_read(
        self,
        template: SequentialTemplate,
        coding: Coding,
        read: ActiveAccess,
        values: Sequence[Value],
    ) -> None:
        """Encode a read whose arguments, `values`, include slots.

        Each atom that the slots can name gets a clause: if the read is active and the slots name
        this atom, the atom has the read's sign. Atoms that can never be true get none. A negative
        read of such an atom holds anyway, and one lookup keeps a positive read away from them all.
        """
        circuit, literal = coding.circuit, read.literal
        possible = self.possible(literal.predicate)
        if literal.positive:
            circuit.require(-read.active, coding.lookup(possible, values, positive=True))
        slots: dict[Vector, Domain] = {}
        for value, objects in zip(values, read.box, strict=True):
            if isinstance(value, Vector):
                slots[value] = objects
        for numbers in select(possible.rows, values, slots).tolist():
            object_in = dict(zip(slots, numbers, strict=True))
            row = tuple([object_in[v] if isinstance(v, Vector) else v for v in values])
            is_true = self.before(template, literal.predicate, row)
            names_another = [-coding.is_object(slot, number) for slot, number in object_in.items()]
            circuit.require(-read.active, *names_another, signed(is_true, literal.positive))

    def advance(
        self,
        template: SequentialTemplate,
        evaluator: Evaluator,
        writes: Sequence[ActiveAccess],
        as_gates: bool = False,
    ) -> dict[Literal, int]:
        """Define and return each tracked atom's value after the step: a variable, or else a gate.

        No further atom may be tracked afterwards, since nothing would store its latch.
        """
        # For each predicate, row and sign, the literals that say that some write makes it so.
        causes: dict[tuple[str, Row, bool], list[int]] = defaultdict(list)
        for write in writes:
            predicate, _, positive = write.access.literal
            for row in self._tracked_rows_within(write):
                cause = evaluator.touches(write.access, row, write.active)
                causes[predicate, row, positive].append(cause)

        atoms_after = {}
        for predicate, rows in self._tracked.items():
            for row in rows:
                atom = Literal(predicate, row)
                value = self.before(template, predicate, row)
                adds = causes[predicate, row, True]
                deletes = causes[predicate, row, False]
                if as_gates:
                    value = _successor_gate(template.circuit, value, adds, deletes)
                elif adds or deletes:
                    value = self._successor(template.circuit, atom, value, adds, deletes)
                template.store(atom, value)
                atoms_after[atom] = value
        return atoms_after

    def possible(self, predicate: str) -> Relation:
        """Return a superset of the atoms that are ever true: the initial ones, and all adds."""
        if predicate not in self._possible:
            step = self._program.step
            tables = [self._possibly_initial[predicate].rows]
            for add in self._adds_by_predicate[predicate]:
                tables.append(instances(add.literal.terms, step.box(add, step.writes[add])))
            self._possible[predicate] = Relation(np.concatenate(tables))
        return self._possible[predicate]

    def _successor(
        self, circuit: Circuit, atom: Literal, before: int, adds: list[int], deletes: list[int]
    ) -> int:
        """Make a variable that says: the atom is added, or it was true and is not deleted."""
        added = circuit.or_(adds)
        deleted = circuit.or_(deletes)
        text = compact_text(atom.predicate, atom.terms, self._program)
        after = circuit.variable(name=Name.of(f"{text}'", f"atom {text}", is_after_step=True))
        # The effects take place.
        circuit.require(-added, after)
        if self._clashes.may_add_and_delete(atom):
            circuit.require(-deleted, -after, added)
        else:
            # This shorter clause also keeps parallel actions from adding and deleting the atom.
            circuit.require(-deleted, -after)
        # Nothing else changes the atom.
        circuit.require(before, -after, added)
        circuit.require(-before, after, deleted)
        return after

    def _canonical(self, predicate: str, row: Row) -> Row:
        if predicate in self._program.facts.symmetric:
            return min(row, row[::-1])
        return row

    def _tracked_rows_within(self, write: ActiveAccess) -> Iterable[Row]:
        """List the tracked atoms that a write may touch, from whichever side is smaller."""
        literal = write.access.literal
        tracked = self._tracked.get(literal.predicate, {})
        row = ground_row(literal.terms)
        if row is not None:
            return [row] if row in tracked else []
        box_size = prod(map(len, write.box))
        if box_size < len(tracked) // _TESTS_PER_LISTED_ATOM:
            in_box = map(tuple, instances(literal.terms, write.box).tolist())
            return [row for row in in_box if row in tracked]
        # This tests every atom against every write, so no Python code runs for a single argument.
        return [row for row in tracked if all(map(frozenset.__contains__, write.box, row))]

    @cached_property
    def _possibly_initial(self) -> Mapping[str, Relation]:
        return self._program.uncertainty.possibly_true(self._program.initial)

    @cached_property
    def _adds_by_predicate(self) -> dict[str, list[Access]]:
        adds = defaultdict(list)
        for write in self._program.step.writes:
            if write.literal.positive:
                adds[write.literal.predicate].append(write)
        return adds

    @cached_property
    def _clashes(self) -> "_Clashes":
        return _Clashes(self._program.step)


def _successor_gate(circuit: Circuit, before: int, adds: list[int], deletes: list[int]) -> int:
    """Return a literal that says: the atom is added, or it was true and is not deleted."""
    is_kept = circuit.and_((before, *[-delete for delete in deletes]))
    return circuit.or_((is_kept, *adds))


class _Clashes:
    """Knows which atoms a single action may both add and delete. In PDDL the add then wins."""

    def __init__(self, step: Stage) -> None:
        self._written_with_variables: set[str] = set()
        self._writers: dict[Literal, set[int]] = defaultdict(set)
        for write, actions in step.writes.items():
            if ground_row(write.literal.terms) is None:
                self._written_with_variables.add(write.literal.predicate)
            else:
                self._writers[write.literal] |= actions

    def may_add_and_delete(self, atom: Literal) -> bool:
        """Tell whether the atom may clash. To say yes is always safe for sequential steps."""
        if atom.predicate in self._written_with_variables:
            return True
        return not self._writers[atom].isdisjoint(self._writers[atom.negated])
