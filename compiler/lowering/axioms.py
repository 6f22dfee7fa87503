"""Derived predicates, as acyclic definitions of just the ground atoms that are read."""

from collections import defaultdict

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
from qbfc.ir.lifted import Axiom, Task
from qbfc.lowering.components import components
from qbfc.lowering.quantifiers import Expander


class Derivations:
    def __init__(self, task: Task, expander: Expander) -> None:
        self._expander = expander
        self._axioms: dict[str, list[Axiom]] = defaultdict(list)
        for axiom in task.axioms:
            self._axioms[axiom.predicate].append(axiom)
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
        while missing := [atom for atom in self._wanted if atom not in bodies]:
            self._wanted.clear()
            for atom in missing:
                bodies[atom] = self.resolve(self._body(atom), {})
        uses = {
            atom: [x._replace(positive=True) for x in literals(body) if x.predicate in self]
            for atom, body in bodies.items()
        }
        definitions: dict[Literal, Formula] = {}
        values: dict[Literal, Formula] = {}

        def current(leaf: Leaf) -> Formula:
            if not isinstance(leaf, Literal) or leaf.predicate not in self:
                return leaf
            value = values.get(leaf._replace(positive=True), FALSE)
            return value if leaf.positive else negate(value)

        for component in components(uses):
            # A round that derives nothing new is the last, so n rounds settle n atoms.
            self._expander.spend(len(component) * sum(len(uses[atom]) for atom in component))
            for rounds_left in reversed(range(len(component))):
                for atom in component:
                    draft = f"{MADE_UP}{atom.predicate}'{rounds_left}"
                    name = draft if rounds_left else atom.predicate
                    version, value = Literal(name, atom.terms), rewrite(bodies[atom], current)
                    definitions[version] = value
                    is_compound = isinstance(value, And | Or) and value not in (TRUE, FALSE)
                    values[atom] = version if is_compound else value
        return definitions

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
