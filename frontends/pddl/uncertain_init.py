"""Reads `oneof`, `or` and `unknown` in `:init`, which make a task conformant.

An atom that they name is open, unless `:init` also states it to be true or false.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from typing import NamedTuple

from qbfc.frontends.pddl.conditions import check_depth
from qbfc.frontends.pddl.mistakes import Mistake
from qbfc.frontends.pddl.shapes import expect_operands, flattened, form_at
from qbfc.frontends.pddl.syntax import Form
from qbfc.frontends.pddl.vocabulary import Vocabulary
from qbfc.ir.formula import (
    TRUE,
    Formula,
    Leaf,
    Literal,
    conjoin,
    disjoin,
    negate,
    rewrite,
    truth,
)
from qbfc.ir.propositions import Propositions
from qbfc.ir.relation import Relation, Row
from qbfc.ir.uncertainty import Uncertainty

KEYWORDS = ("oneof", "or", "unknown")


class _Demand(NamedTuple):
    """An entry of `:init`, which demands that exactly one of its parts holds."""

    parts: tuple[Formula, ...]
    """An `or` has itself as its only part."""
    form: Form


class UncertaintyReader:
    """Collects the uncertain entries of `:init`. Call `read` on each, and then `uncertainty`."""

    def __init__(
        self, vocabulary: Vocabulary, read_fact: Callable[[Form], tuple[str, Row]]
    ) -> None:
        self._vocabulary = vocabulary
        self._read_fact = read_fact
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
        if is_uncertain(form, self._vocabulary):
            raise Mistake(f"'{form.head}' cannot stand inside another entry of :init", form, 0)
        return self._read_atom(form)

    def _read_atom(self, form: Form) -> Literal:
        atom = Literal(*self._read_fact(form))
        self._named_atoms[atom] = None
        return atom


def is_uncertain(form: Form, vocabulary: Vocabulary) -> bool:
    """Tell an uncertain entry from an atom of a predicate that is named `unknown` or `oneof`."""
    return form.head in KEYWORDS and not (form.head in vocabulary.predicates and form.is_flat)


def _check_satisfiable(demands: list[_Demand]) -> None:
    """Raise at the first entry that no state satisfies, together with those before it.

    Without an initial state every plan would be valid, which nobody means.
    """
    if not demands or _is_satisfiable(demands):
        return
    first = bisect_left(
        range(len(demands)), True, key=lambda last: not _is_satisfiable(demands[: last + 1])
    )
    form = demands[first].form
    raise Mistake(f"no state satisfies this '{form.head}' together with the rest of :init", form, 0)


def _is_satisfiable(demands: list[_Demand]) -> bool:
    with Propositions() as propositions:
        for parts, _ in demands:
            propositions.require_exactly_one([propositions.of_formula(part) for part in parts])
        return propositions.is_satisfiable()
