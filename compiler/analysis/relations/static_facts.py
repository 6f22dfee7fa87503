"""Simplifies formulas by the static facts: the atoms of predicates that no action changes."""

from collections.abc import Mapping

from qbfc.ir.formula import (
    Formula,
    Leaf,
    Literal,
    Term,
    bind,
    bind_leaf,
    ground_row,
    literals,
    rewrite,
    truth,
)
from qbfc.ir.lifted import Task


class StaticFacts:
    """The static facts of a task. They have their initial values in every reachable state."""

    def __init__(self, task: Task) -> None:
        self._static = {name: task.initial[name] for name in task.static_predicates}

    def is_static(self, formula: Formula) -> bool:
        """Say whether the formula reads only static predicates."""
        return all(literal.predicate in self._static for literal in literals(formula))

    def bind(self, formula: Formula, binding: Mapping[str, Term]) -> Formula:
        """Substitute the binding, and replace each ground static atom by its truth value."""

        def simplify(leaf: Leaf) -> Formula:
            if not isinstance(leaf, Literal):
                return bind_leaf(leaf, binding)
            literal = leaf
            if binding:
                literal = Literal(leaf.predicate, bind(leaf.terms, binding), leaf.positive)
            relation = self._static.get(literal.predicate)
            if relation is None or ground_row(literal.terms) is None:
                return literal
            return truth((literal.terms in relation.tuples) == literal.positive)

        return rewrite(formula, simplify)
