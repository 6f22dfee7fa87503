"""Reads the initial state: its facts, what it leaves uncertain, and the values of cost functions.

A problem can have millions of facts, so there are three ways to read one, the fastest first:

1. A whole run of plain atoms is split as text, without making a form of any.
2. A single entry whose arguments are objects of the right types is looked up directly.
3. Anything else goes through the vocabulary. Only this way gives errors and warnings.
"""

import re
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from operator import contains
from typing import Any, NamedTuple, cast

import numpy as np

from qbfc.frontends.pddl.conditions import check_depth
from qbfc.frontends.pddl.costs import number_at, read_function_term
from qbfc.frontends.pddl.foreign_words import refuse_boolean_value
from qbfc.frontends.pddl.mistakes import Mistake, unsupported
from qbfc.frontends.pddl.shapes import expect_operands, flattened, form_at
from qbfc.frontends.pddl.syntax import Form, InitSection
from qbfc.frontends.pddl.vocabulary import Scope, Signature, Vocabulary
from qbfc.ir.formula import TRUE, Formula, Leaf, Literal, conjoin, disjoin, negate, rewrite, truth
from qbfc.ir.propositions import has_state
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
        self._negated_facts: list[tuple[Literal, Form]] = []
        self._uncertain_entries = _UncertaintyReader(vocabulary)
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
        for atom, form in self._negated_facts:
            if cast("Row", atom.terms) in relations[atom.predicate]:
                self._vocabulary.report.record(Mistake("this fact is also stated to be true", form))
        return relations

    def uncertainty(self, relations: dict[str, Relation]) -> Uncertainty:
        """Return what `:init` leaves open, given its `relations`."""
        stated_false = {atom for atom, _ in self._negated_facts}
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
            self._negated_facts.append(
                (_read_fact(self._vocabulary, form_at(form, 1, "an atom")), form)
            )
        elif head == "and":
            self._conjunctions.append(form)
            self.read(form)
        elif _is_uncertain(form, self._vocabulary):
            self._uncertain_entries.read(form)
        elif _is_timed_literal(form):
            raise unsupported("timed initial literals", form)
        elif not self._vocabulary.accept_constant(form, "true"):
            atom = _read_fact(self._vocabulary, form)
            self._cells[atom.predicate].extend(cast("Row", atom.terms))
            self._predicates_with_facts.add(atom.predicate)

    def _row_if_plain(self, form: Form, signature: Signature) -> Row | None:
        """Return the form's arguments if they are objects of the right types, and else None."""
        # This runs for each value of a function, hence `map`. What is no object gives None.
        items: list[Any] = form.items
        row: tuple[Any, ...] = tuple(map(self._object_numbers.get, items[1:]))
        if len(row) == len(signature) and all(map(contains, signature, row)):
            return row
        return None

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


def _read_fact(vocabulary: Vocabulary, form: Form) -> Literal:
    atom = vocabulary.read_literal(form, _NO_VARIABLES)
    if atom.predicate in vocabulary.derived_predicates:
        raise Mistake(f"'{atom.predicate}' is derived, so :init cannot state it", form, 0)
    return atom


def _is_timed_literal(form: Form) -> bool:
    """Tell `(at 10 (open door))` from an atom of the predicate `at`."""
    if form.head != "at" or len(form.items) != 3:
        return False
    _, time, literal = form.items
    return isinstance(time, str) and time[0].isdigit() and isinstance(literal, Form)


# `oneof`, `or` and `unknown` in `:init` make a task conformant.
# An atom that they name is open, unless `:init` also states it to be true or false.


class _Demand(NamedTuple):
    """An entry of `:init`, which demands that exactly one of its parts holds."""

    parts: tuple[Formula, ...]
    """An `or` has itself as its only part."""
    form: Form


class _UncertaintyReader:
    """Collects the uncertain entries of `:init`. Call `read` on each, and then `uncertainty`."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._named_atoms: dict[Literal, None] = {}
        self._demands: list[_Demand] = []

    def read(self, form: Form) -> None:
        if form.head == "unknown":
            expect_operands(form, 1, "one atom")
            self._read_atom(form_at(form, 1, "an atom"))
        elif form.head == "oneof":
            self._demands.append(_Demand(self._read_parts(form, depth=1), form))
        else:
            self._demands.append(_Demand((self._read_formula(form, depth=1),), form))

    def uncertainty(
        self, stated_true: Mapping[str, Relation], stated_false: set[Literal]
    ) -> Uncertainty:
        """What is left open once the stated facts are filled in. Raises if no state fits."""
        stated = {}
        for atom in self._named_atoms:
            if atom.terms in stated_true[atom.predicate].tuples:
                stated[atom] = True
            elif atom in stated_false:
                stated[atom] = False

        def with_stated_value(leaf: Leaf) -> Formula:
            if isinstance(leaf, Literal) and leaf.atom in stated:
                return truth(stated[leaf.atom] == leaf.positive)
            return leaf

        demands = [
            _Demand(tuple(rewrite(part, with_stated_value) for part in parts), form)
            for parts, form in self._demands
        ]
        open_atoms = tuple(atom for atom in self._named_atoms if atom not in stated)
        _check_satisfiable(demands)
        if not open_atoms:
            return Uncertainty()
        plain = [parts[0] for parts, _ in demands if len(parts) == 1]
        return Uncertainty(
            open_atoms=open_atoms,
            constraints=tuple(formula for formula in plain if formula != TRUE),
            exactly_one=tuple(parts for parts, _ in demands if len(parts) > 1),
        )

    def _read_parts(self, form: Form, depth: int) -> tuple[Formula, ...]:
        operands = (form_at(form, index, "a fact") for index, _ in form.operands())
        parts = tuple(self._read_formula(operand, depth + 1) for operand in operands)
        if len(set(parts)) < len(parts):
            message = "this 'oneof' has a part twice; exactly one may hold, so that part cannot"
            self._vocabulary.report.warn("repeated part", message, form, 0)
        return parts

    def _read_formula(self, form: Form, depth: int) -> Formula:
        check_depth(form, depth)
        if form.head in ("and", "or"):
            parts = [self._read_formula(part, depth + 1) for part in flattened(form, "a fact")]
            return conjoin(parts) if form.head == "and" else disjoin(parts)
        if form.head == "not":
            expect_operands(form, 1, "one fact")
            return negate(self._read_formula(form_at(form, 1, "a fact"), depth + 1))
        if _is_uncertain(form, self._vocabulary):
            raise Mistake(f"'{form.head}' cannot stand inside another entry of :init", form, 0)
        return self._read_atom(form)

    def _read_atom(self, form: Form) -> Literal:
        atom = _read_fact(self._vocabulary, form)
        self._named_atoms[atom] = None
        return atom


def _is_uncertain(form: Form, vocabulary: Vocabulary) -> bool:
    """Tell an uncertain entry from an atom of a predicate that is named `unknown` or `oneof`."""
    return form.head in ("oneof", "or", "unknown") and not vocabulary.is_atom(form)


def _check_satisfiable(demands: list[_Demand]) -> None:
    """Raise at the first entry that no state satisfies, together with those before it.

    Without an initial state every plan would be valid, which nobody means.
    """
    groups = [parts for parts, _ in demands]
    if not groups or has_state(groups):
        return
    first = bisect_left(
        range(len(groups)), True, key=lambda last: not has_state(groups[: last + 1])
    )
    form = demands[first].form
    raise Mistake(f"no state satisfies this '{form.head}' together with the rest of :init", form, 0)
