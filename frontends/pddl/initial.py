"""The initial state: facts, and the values of the functions that give costs."""

import re
from array import array
from collections import defaultdict
from fractions import Fraction
from operator import contains
from typing import Any, cast

import numpy as np

from qbfc.frontends.pddl.costs import number_at, read_function
from qbfc.frontends.pddl.report import Mistake
from qbfc.frontends.pddl.shapes import expect_operands, flattened, form_at
from qbfc.frontends.pddl.syntax import Form, InitSection
from qbfc.frontends.pddl.unsupported import unsupported
from qbfc.frontends.pddl.vocabulary import Scope, Signature, Vocabulary
from qbfc.ir.relation import Relation, Row

_GROUND = Scope()
_FLAT_ATOM = re.compile(r"\(\s*([^\s()]+)(?![^\s()])([^()]*)\)")


class InitialState:
    def __init__(self, words: Vocabulary) -> None:
        self.functions: dict[str, dict[Row, Fraction]] = {}
        self._words = words
        self._cells = {name: array("i") for name in words.predicates if name not in words.derived}
        """Each predicate's rows, end to end."""
        self._stated: set[str] = set()
        self._denials: list[tuple[str, Row, Form]] = []

    def read(self, section: Form) -> None:
        if isinstance(section, InitSection):
            section = section.without(self._add_in_bulk)
        for entry in flattened(section, "a fact"):
            # Not `with report`, which would be slow for millions of facts.
            try:
                self._add(entry)
            except Mistake as mistake:
                self._words.report.record(mistake)

    def relations(self) -> dict[str, Relation]:
        relations = {}
        for name, cells in self._cells.items():
            arity = len(self._words.predicates[name])
            count = len(cells) // arity if arity else int(name in self._stated)
            relations[name] = Relation(np.array(cells, dtype=np.int32).reshape(count, arity))
        for name, row, form in self._denials:
            if row in relations[name]:
                self._words.report.record(Mistake("this fact is also stated to be true", form))
        return relations

    def _add_in_bulk(self, text: str) -> bool:
        """Add a run of atoms column by column, if none of them calls for a message."""
        atoms = _FLAT_ATOM.findall(text)
        if len(atoms) != text.count("("):
            return False
        arguments: dict[str, list[str]] = defaultdict(list)
        for name, rest in atoms:
            arguments[name].append(rest)
        tables = {name: self._table(name, rests) for name, rests in arguments.items()}
        if None in tables.values():
            return False
        for name, cells in tables.items():
            self._cells[name].fromlist(cells or [])
            self._stated.add(name)
        return True

    def _table(self, name: str, arguments: list[str]) -> list[int] | None:
        """The objects in these argument lists, end to end, unless one does not fit."""
        if name not in self._cells:
            return None
        signature = self._words.predicates[name]
        stride = len(signature) + 1
        # Where a list is too long or too short, a separator lands among the objects.
        words = " ) ".join([*arguments, ""]).split()
        if len(words) != stride * len(arguments):
            return None
        del words[stride - 1 :: stride]
        cells: list[Any] = list(map(self._words.universe.numbers.get, words))
        arity = len(signature)
        fits = all(kind.issuperset(cells[at::arity]) for at, kind in enumerate(signature))
        return cells if fits else None

    def _add(self, form: Form) -> None:
        head = form.head
        if head in self._stated and (row := self._plain_row(form, self._words.predicates[head])):
            self._cells[head].extend(row)
        elif head == "=":
            self._add_value(form)
        elif head == "not":
            expect_operands(form, 1, "one atom")
            self._denials.append((*self._atom(form_at(form, 1, "an atom")), form))
        elif head == "and":
            self._words.report.warn("and in init", "the facts of :init need no 'and'", form, 0)
            self.read(form)
        elif head == "at" and len(form.items) == 3 and _is_timed(form):
            raise unsupported("timed initial literals", form)
        else:
            name, row = self._atom(form)
            self._cells[name].extend(row)
            self._stated.add(name)

    def _plain_row(self, form: Form, signature: Signature) -> Row | None:
        """The quick way for the usual entry, whose arguments are objects of the right types."""
        items: list[Any] = form.items
        row: tuple[Any, ...] = tuple(map(self._words.universe.numbers.get, items[1:]))
        fits = len(row) == len(signature) and all(map(contains, signature, row))
        return row if fits else None

    def _atom(self, form: Form) -> tuple[str, Row]:
        name, terms, _ = self._words.literal(form, _GROUND)
        if name in self._words.derived:
            raise Mistake(f"'{name}' is derived, so :init cannot state it", form, 0)
        return name, cast("Row", terms)

    def _add_value(self, form: Form) -> None:
        expect_operands(form, 2, "a function and a number")
        function = form.items[1]
        if isinstance(function, str):
            if function not in self._words.functions:
                raise Mistake("in :init, '=' only gives a function its value", form)
            function = Form(form.source, form.start, [function])
        name = function.head
        signature = self._words.functions.get(name)
        row = self._plain_row(function, signature) if signature else None
        if row is None:
            row = cast("Row", read_function(self._words, function, _GROUND)[1])
        value = number_at(form, 2)
        earlier = self.functions.setdefault(name, {}).setdefault(row, value)
        if earlier is not value and earlier != value:
            raise Mistake(f"'{name}' already has another value for these arguments", form, 2)


def _is_timed(form: Form) -> bool:
    """Tells (at 10 (open door)) from an atom of the predicate `at`."""
    _, time, literal = form.items
    return isinstance(time, str) and time[0].isdigit() and isinstance(literal, Form)
