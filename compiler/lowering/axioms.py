"""Derived predicates, as acyclic definitions of just the ground atoms that are read."""

from qbfc.ir.components import components
from qbfc.ir.constraints import MADE_UP
from qbfc.ir.formula import (
    FALSE,
    TRUE,
    And,
    Formula,
    Leaf,
    Literal,
    Or,
    Variable,
    bind,
    conjoin,
    disjoin,
    equal,
    ground_row,
    literals,
    member,
    negate,
    rewrite,
)
from qbfc.ir.lifted import Task
from qbfc.lowering.quantifiers import Expander

_RECURSIVE_ATOM = 150
"""The instances that an atom counts as if it is recursive, and so is copied round after round."""


class Derivations:
    def __init__(self, task: Task, expander: Expander) -> None:
        self._expander = expander
        self._axioms = task.axioms_of
        uses = {
            predicate: [
                x.predicate for a in axioms for x in literals(a.body) if x.predicate in self
            ]
            for predicate, axioms in self._axioms.items()
        }
        self._recursive = {
            predicate
            for component in components(uses)
            for predicate in component
            if len(component) > 1 or predicate in uses[predicate]
        }
        self._wanted: dict[Literal, None] = {}

    def __contains__(self, predicate: str) -> bool:
        return predicate in self._axioms

    def resolve(self, formula: Formula, slots: dict[str, Variable]) -> Formula:
        """Expand the formula's quantifiers, and leave only ground derived atoms in it."""

        def resolve_leaf(leaf: Leaf) -> Formula:
            if not isinstance(leaf, Literal) or leaf.predicate not in self:
                return leaf
            atom = leaf._replace(positive=True)
            if ground_row(atom.terms) is not None:
                self._wanted[atom] = None
                return leaf
            is_recursive = atom.predicate in self._recursive
            meaning = self._cases(atom, slots) if is_recursive else self._body(atom)
            return self.resolve(meaning if leaf.positive else negate(meaning), slots)

        expanded = self._expander.expand(formula)
        return rewrite(expanded, resolve_leaf) if self._axioms else expanded

    def definitions(self) -> dict[Literal, Formula]:
        """Define every atom that `resolve` left, by its least fixed point."""
        bodies: dict[Literal, Formula] = {}
        definitions: dict[Literal, Formula] = {}
        values: dict[Literal, Formula] = {}

        def current(leaf: Leaf) -> Formula:
            if not isinstance(leaf, Literal) or leaf.predicate not in self:
                return leaf
            value = values.get(leaf._replace(positive=True), FALSE)
            return value if leaf.positive else negate(value)

        for component in self._components(bodies):
            for rounds_left in reversed(range(len(component))):
                for atom in component:
                    draft = f"{MADE_UP}{atom.predicate}'{rounds_left}"
                    name = draft if rounds_left else atom.predicate
                    version, value = Literal(name, atom.terms), rewrite(bodies[atom], current)
                    definitions[version] = value
                    is_compound = isinstance(value, And | Or) and value not in (TRUE, FALSE)
                    values[atom] = version if is_compound else value
        return definitions

    def _components(self, bodies: dict[Literal, Formula]) -> list[list[Literal]]:
        """Fill in the bodies. Each group of mutually recursive atoms comes after those it reads.

        A group is charged for as soon as it is found, so that a hopeless task is refused early.
        """
        groups = []
        for root in list(self._wanted):
            uses: dict[Literal, list[Literal]] = {}
            pending = [root]
            for atom in pending:
                if atom not in bodies:
                    self._expander.spend(_RECURSIVE_ATOM * (atom.predicate in self._recursive))
                    bodies[atom] = body = self.resolve(self._body(atom), {})
                    read = (
                        x._replace(positive=True) for x in literals(body) if x.predicate in self
                    )
                    uses[atom] = list(read)
                    pending += uses[atom]
            new = {atom: [x for x in read if x in uses] for atom, read in uses.items()}
            for group in components(new):
                # A round that derives nothing new is the last, so n rounds settle n atoms.
                self._expander.spend(len(group) * sum(len(uses[atom]) for atom in group))
                groups.append(group)
        return groups

    def _body(self, atom: Literal) -> Formula:
        cases = []
        for axiom in self._axioms[atom.predicate]:
            pairs = list(zip(axiom.parameters, atom.terms, strict=True))
            body = self._expander.bind(axiom.body, {p.name: term for p, term in pairs})
            cases.append(conjoin([*(member(term, p.domain) for p, term in pairs), body]))
        return disjoin(cases)

    def _cases(self, atom: Literal, slots: dict[str, Variable]) -> Formula:
        open_slots = [slots[term] for term in dict.fromkeys(atom.terms) if isinstance(term, str)]
        return disjoin(
            conjoin(
                [
                    *(equal(slot, value) for slot, value in binding.items()),
                    Literal(atom.predicate, bind(atom.terms, binding)),
                ]
            )
            for binding, _ in self._expander.instances(open_slots, TRUE)
        )
