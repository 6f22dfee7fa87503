"""A variable for each ground atom that is read, in each step."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from math import prod

import numpy as np

from qbfc.analysis.relations.tables import instances, select
from qbfc.encodings.codings.coding import Coding, Value, Vector, constant
from qbfc.encodings.step.accesses import ActiveAccess
from qbfc.encodings.step.evaluation import Evaluator
from qbfc.encodings.step.latches import SequentialTemplate
from qbfc.ir.circuit import FALSE
from qbfc.ir.constraints import Access, Program
from qbfc.ir.formula import Domain, Literal, ground_row
from qbfc.ir.relation import Relation, Row

_SCANS_PER_ROW = 4
"""Listing an atom of a box takes about as long as testing this many against it."""


class AtomVariables:
    def __init__(self, program: Program, has_forall: bool) -> None:
        self._program = program
        self.has_forall = has_forall
        self._tracked: dict[str, dict[Row, None]] = defaultdict(dict)
        self._possible: dict[str, Relation] = {}
        self.after: dict[Literal, int] = {}
        """Each tracked atom's literal after the step, once `advance` has run."""

    def covers(self, literal: Literal) -> bool:
        """Whether a ground atom has a variable. Without a ∀, that beats tracing its history."""
        program = self._program
        is_outer = program.layout.outer_atoms or program.predicates[literal.predicate].outer
        return is_outer or not self.has_forall

    def now(self, template: SequentialTemplate, name: str, row: Row) -> int:
        predicate = self._program.predicates[name]
        initial = constant(row in predicate.initial)
        if predicate.static:
            return initial
        row = self._spelling(name, row)
        self._tracked[name][row] = None
        return template.latch(Literal(name, row), initial)

    def track(self, template: SequentialTemplate, literal: Literal) -> Literal:
        """Give a ground literal's atom a variable. Returns the spelling under which it has it."""
        row = ground_row(literal.terms)
        assert row is not None
        self.now(template, literal.predicate, row)
        return literal._replace(terms=self._spelling(literal.predicate, row))

    def demand(
        self,
        template: SequentialTemplate,
        coding: Coding,
        literal: Literal,
        values: Sequence[Value],
        box: Sequence[Domain],
        active: int,
    ) -> None:
        """While `active`, the atom that the values spell must be as the literal says."""
        possible = self.possible(literal.predicate)
        if literal.positive:
            coding.circuit.require(-active, coding.lookup(possible, values, True))
        unknowns = {
            v: domain for v, domain in zip(values, box, strict=True) if isinstance(v, Vector)
        }
        for picked in select(possible.rows, values, unknowns).tolist():
            objects = dict(zip(unknowns, picked, strict=True))
            row = tuple([objects[v] if isinstance(v, Vector) else v for v in values])
            now = self.now(template, literal.predicate, row)
            elsewhere = [-coding.is_object(vector, number) for vector, number in objects.items()]
            coding.circuit.require(-active, *elsewhere, now if literal.positive else -now)

    def advance(
        self, template: SequentialTemplate, evaluator: Evaluator, writes: Sequence[ActiveAccess]
    ) -> None:
        """Define every tracked atom after the step. No new atom may be read afterwards."""
        circuit = template.circuit
        causes: dict[tuple[str, Row, bool], list[int]] = defaultdict(list)
        for use in writes:
            literal = use.access.literal
            for row in self._touched(use):
                cause = evaluator.matches(use.access, row, use.active)
                causes[literal.predicate, row, literal.positive].append(cause)
        may_clash = _may_clash(self._program)
        for name, rows in self._tracked.items():
            for row in rows:
                atom = Literal(name, row)
                now = after = self.now(template, name, row)
                adds, deletes = causes[name, row, True], causes[name, row, False]
                if adds or deletes:
                    added, deleted = circuit.or_(adds), circuit.or_(deletes)
                    arguments = ",".join([self._program.objects[number] for number in row])
                    after = circuit.variable(name=f"{name}({arguments})'")
                    circuit.require(-added, after)
                    circuit.require(-deleted, -after, added if may_clash(atom) else FALSE)
                    circuit.require(now, -after, added)
                    circuit.require(-now, after, deleted)
                template.store(atom, after)
                self.after[atom] = after

    def _spelling(self, name: str, row: Row) -> Row:
        return min(row, row[::-1]) if name in self._program.facts.symmetric else row

    def _touched(self, use: ActiveAccess) -> Iterable[Row]:
        literal = use.access.literal
        rows = self._tracked.get(literal.predicate, {})
        row = ground_row(literal.terms)
        if row is not None:
            return [row] if row in rows else []
        if prod(map(len, use.box)) < len(rows) // _SCANS_PER_ROW:
            inside = map(tuple, instances(literal.terms, use.box).tolist())
            return [row for row in inside if row in rows]
        return [row for row in rows if all(map(frozenset.__contains__, use.box, row))]

    @cached_property
    def _adds(self) -> dict[str, list[Access]]:
        adds = defaultdict(list)
        for write in self._program.step.writes:
            if write.literal.positive:
                adds[write.literal.predicate].append(write)
        return adds

    def possible(self, name: str) -> Relation:
        """At least the atoms that can ever be true."""
        if name not in self._possible:
            step = self._program.step
            added = (
                instances(add.literal.terms, step.box(add, step.writes[add]))
                for add in self._adds[name]
            )
            initial = self._program.predicates[name].initial
            self._possible[name] = Relation(np.concatenate([initial.rows, *added]))
        return self._possible[name]


def _may_clash(program: Program) -> Callable[[Literal], bool]:
    """Tells whether one action could both add and delete an atom, so that the add must win."""
    lifted = set()
    writers: dict[Literal, set[int]] = defaultdict(set)
    for write, guard in program.step.writes.items():
        if ground_row(write.literal.terms) is None:
            lifted.add(write.literal.predicate)
        else:
            writers[write.literal] |= guard
    return lambda atom: (
        atom.predicate in lifted
        or not writers[atom].isdisjoint(writers[atom._replace(positive=False)])
    )
