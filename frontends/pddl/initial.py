"""The initial state: facts, and the values of the functions that give costs."""

from array import array
from collections.abc import Iterator
from fractions import Fraction
from typing import cast

import numpy as np

from qbfc.frontends.pddl.costs import number_at, read_function
from qbfc.frontends.pddl.report import Mistake
from qbfc.frontends.pddl.shapes import expect_operands, flattened, form_at
from qbfc.frontends.pddl.syntax import Form
from qbfc.frontends.pddl.unsupported import unsupported
from qbfc.frontends.pddl.vocabulary import Scope, Vocabulary
from qbfc.ir.relation import Relation, Row

_GROUND = Scope()


class InitialState:
    def __init__(self, words: Vocabulary) -> None:
        self.functions: dict[str, dict[Row, Fraction]] = {}
        self._words = words
        self._cells = {name: array("i") for name in words.predicates if name not in words.derived}
        """Each predicate's rows, end to end."""
        self._stated: set[str] = set()
        self._denials: list[tuple[str, Row, Form]] = []

    def read(self, section: Form) -> None:
        for entry in self._entries(section):
            try:
                if not self._add_plain_fact(entry):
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

    def _entries(self, section: Form) -> Iterator[Form]:
        report = self._words.report
        for entry in flattened(section, "a fact", report):
            if entry.head == "and":
                report.warn("and in init", "the facts of :init need no 'and'", entry, 0)
                yield from flattened(entry, "a fact", report)
            else:
                yield entry

    def _add_plain_fact(self, form: Form) -> bool:
        """The quick way for the usual entry: a well-typed atom that needs no message."""
        name = form.head
        if name not in self._stated:
            return False
        signature = self._words.predicates[name]
        # A form among the items is no key either.
        row = list(map(self._words.universe.numbers.get, cast("list[str]", form.items[1:])))
        if len(row) != len(signature) or not all(map(frozenset.__contains__, signature, row)):
            return False
        self._cells[name].fromlist(cast("list[int]", row))
        return True

    def _add(self, form: Form) -> None:
        match form.items:
            case ["=", *_]:
                self._add_value(form)
            case ["not", *_]:
                expect_operands(form, 1, "one atom")
                self._denials.append((*self._atom(form_at(form, 1, "an atom")), form))
            case ["at", str(), Form()]:
                raise unsupported("timed initial literals", form)
            case _:
                name, row = self._atom(form)
                self._cells[name].extend(row)
                self._stated.add(name)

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
        name, terms = read_function(self._words, function, _GROUND)
        value = number_at(form, 2)
        if self.functions.setdefault(name, {}).setdefault(cast("Row", terms), value) != value:
            raise Mistake(f"'{name}' already has another value for these arguments", form, 2)
