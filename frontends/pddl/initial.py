"""Reads the initial state: its facts, and the values of the functions that give costs.

A problem can have millions of facts, so there are three ways to read one, the fastest first:

1. A whole run of plain atoms is split as text, without making a form of any.
2. A single entry whose arguments are objects of the right types is looked up directly.
3. Anything else goes through the vocabulary. Only this way gives errors and warnings.
"""

import re
from array import array
from collections import defaultdict
from fractions import Fraction
from operator import contains
from typing import Any, cast

import numpy as np

from qbfc.frontends.pddl.costs import number_at, read_function_term
from qbfc.frontends.pddl.foreign_words import refuse_boolean_value
from qbfc.frontends.pddl.mistakes import Mistake, unsupported
from qbfc.frontends.pddl.shapes import expect_operands, flattened, form_at
from qbfc.frontends.pddl.syntax import Form, InitSection
from qbfc.frontends.pddl.uncertain_init import UncertaintyReader, is_uncertain
from qbfc.frontends.pddl.vocabulary import Scope, Signature, Vocabulary
from qbfc.ir.formula import Literal
from qbfc.ir.relation import Relation, Row
from qbfc.ir.uncertainty import Uncertainty

_NO_VARIABLES = Scope()
_FLAT_ATOM = re.compile(r"\(\s*(?P<predicate>[^\s()]+)(?![^\s()])(?P<arguments>[^()]*)\)")


class InitialStateReader:
    """Collects the `:init` sections of a problem. Call `read` on each, and then `relations`."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.function_values: dict[str, dict[Row, Fraction]] = {}
        self._vocabulary = vocabulary
        self._object_numbers = vocabulary.universe.object_numbers
        self._cells = {
            predicate: array("i")
            for predicate in vocabulary.predicates
            if predicate not in vocabulary.derived_predicates
        }
        """The rows of each predicate, end to end. That takes four bytes for each argument."""
        self._predicates_with_facts: set[str] = set()
        self._negated_facts: list[tuple[str, Row, Form]] = []
        self._uncertain_entries = UncertaintyReader(vocabulary, self._read_fact)
        self._conjunctions: list[Form] = []

    def read(self, section: Form) -> None:
        if isinstance(section, InitSection):
            section = section.offer_runs(self._add_run)
        for entry in flattened(section, "a fact"):
            # `with report` would do the same, but is slow for millions of facts.
            try:
                self._add_entry(entry)
            except Mistake as mistake:
                self._vocabulary.report.record(mistake)

    def relations(self) -> dict[str, Relation]:
        """Return the facts of each predicate, and report any that is stated to be false too."""
        relations = {}
        for predicate, cells in self._cells.items():
            arity = len(self._vocabulary.predicates[predicate])
            if arity > 0:
                relations[predicate] = Relation(np.array(cells, dtype=np.int32).reshape(-1, arity))
            elif predicate in self._predicates_with_facts:
                relations[predicate] = Relation.of(0, [()])
            else:
                relations[predicate] = Relation.of(0, [])
        for predicate, row, form in self._negated_facts:
            if row in relations[predicate]:
                self._vocabulary.report.record(Mistake("this fact is also stated to be true", form))
        return relations

    def uncertainty(self, relations: dict[str, Relation]) -> Uncertainty:
        """Return what `:init` leaves open, given its `relations`."""
        stated_false = {Literal(predicate, row) for predicate, row, _ in self._negated_facts}
        uncertainty = self._uncertain_entries.uncertainty(relations, stated_false)
        # The conformant competitions wrote an `and` around the whole of `:init`.
        if self._conjunctions and not uncertainty:
            message = "the facts of :init need no 'and'"
            self._vocabulary.report.warn("and in init", message, self._conjunctions[0], 0)
        return uncertainty

    def _add_run(self, text: str) -> bool:
        """Add a whole run of atoms. If any entry needs a closer look, add none and return False."""
        atoms = _FLAT_ATOM.findall(text)
        if len(atoms) != text.count("("):
            return False
        argument_lists: dict[str, list[str]] = defaultdict(list)
        for predicate, arguments in atoms:
            argument_lists[predicate].append(arguments)
        new_cells = {}
        for predicate, lists in argument_lists.items():
            cells = self._cells_if_plain(predicate, lists)
            if cells is None:
                return False
            new_cells[predicate] = cells
        for predicate, cells in new_cells.items():
            self._cells[predicate].fromlist(cells)
            self._predicates_with_facts.add(predicate)
        return True

    def _cells_if_plain(self, predicate: str, argument_lists: list[str]) -> list[int] | None:
        """Return the objects of these argument lists, end to end, if all fit the predicate."""
        if predicate not in self._cells:
            return None
        signature = self._vocabulary.predicates[predicate]
        arity = len(signature)
        # All lists are split at once, with a ")" after each. If every list has the right length,
        # deleting each (arity + 1)th word removes just those. If not, one stays and is no object.
        words = " ) ".join([*argument_lists, ""]).split()
        if len(words) != (arity + 1) * len(argument_lists):
            return None
        del words[arity :: arity + 1]
        # This is the hot loop of loading, hence `map`. An unknown name gives None.
        cells: list[Any] = list(map(self._object_numbers.get, words))
        for column, allowed in enumerate(signature):
            if not allowed.issuperset(cells[column::arity]):
                return None
        return cells

    def _add_entry(self, form: Form) -> None:
        head = form.head
        if head in self._predicates_with_facts:
            row = self._row_if_plain(form, self._vocabulary.predicates[head])
            if row is not None:
                self._cells[head].extend(row)
                return
        if head == "=":
            self._add_function_value(form)
        elif head == "not":
            expect_operands(form, 1, "one atom")
            predicate, row = self._read_fact(form_at(form, 1, "an atom"))
            self._negated_facts.append((predicate, row, form))
        elif head == "and":
            self._conjunctions.append(form)
            self.read(form)
        elif is_uncertain(form, self._vocabulary):
            self._uncertain_entries.read(form)
        elif _is_timed_literal(form):
            raise unsupported("timed initial literals", form)
        elif not self._vocabulary.accept_constant(form, "true"):
            predicate, row = self._read_fact(form)
            self._cells[predicate].extend(row)
            self._predicates_with_facts.add(predicate)

    def _row_if_plain(self, form: Form, signature: Signature) -> Row | None:
        """Return the form's arguments if they are objects of the right types, and else None."""
        # This runs for each value of a function, hence `map`. What is no object gives None.
        items: list[Any] = form.items
        row: tuple[Any, ...] = tuple(map(self._object_numbers.get, items[1:]))
        if len(row) == len(signature) and all(map(contains, signature, row)):
            return row
        return None

    def _read_fact(self, form: Form) -> tuple[str, Row]:
        atom = self._vocabulary.read_literal(form, _NO_VARIABLES)
        if atom.predicate in self._vocabulary.derived_predicates:
            raise Mistake(f"'{atom.predicate}' is derived, so :init cannot state it", form, 0)
        return atom.predicate, cast("Row", atom.terms)

    def _add_function_value(self, form: Form) -> None:
        """Read `(= (function object ...) number)`."""
        expect_operands(form, 2, "a function and a number")
        term = form.items[1]
        if isinstance(term, str):
            # A function without arguments may go without brackets.
            if term not in self._vocabulary.functions:
                raise Mistake("in :init, '=' only gives a function its value", form)
            term = Form(form.source, form.start, [term])
        function = term.head
        signature = self._vocabulary.functions.get(function)
        row = None if signature is None else self._row_if_plain(term, signature)
        if row is None:
            refuse_boolean_value(form, self._vocabulary.predicates)
            _, arguments = read_function_term(self._vocabulary, term, _NO_VARIABLES)
            row = cast("Row", arguments)
        value = number_at(form, 2)
        stored = self.function_values.setdefault(function, {}).setdefault(row, value)
        # Comparing fractions is slow, and a new row holds the very same object.
        if stored is not value and stored != value:
            raise Mistake(f"'{function}' already has another value for these arguments", form, 2)


def _is_timed_literal(form: Form) -> bool:
    """Tell `(at 10 (open door))` from an atom of the predicate `at`."""
    if form.head != "at" or len(form.items) != 3:
        return False
    _, time, literal = form.items
    return isinstance(time, str) and time[0].isdigit() and isinstance(literal, Form)
