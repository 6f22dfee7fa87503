"""Simplifies formulas by the static facts: the atoms of predicates that no action changes."""

from collections.abc import Mapping
from functools import cache

from qbfc.analysis.relations.tables import IndexedTable
from qbfc.ir.formula import (
    Exists,
    Formula,
    Leaf,
    Literal,
    Term,
    bind,
    bind_leaf,
    conjuncts,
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
        self._indexed = cache(lambda name: IndexedTable(self._static[name].rows))

    def is_static(self, formula: Formula) -> bool:
        """Say whether the formula reads only static predicates."""
        return all(literal.predicate in self._static for literal in literals(formula))

    def rules_out(self, formula: Formula, binding: Mapping[str, Term]) -> bool:
        """Say whether the formula needs a static atom that is false, whatever is left unbound."""
        while isinstance(formula, Exists):
            formula = formula.body
        for part in conjuncts(formula):
            if isinstance(part, Literal) and part.positive and part.predicate in self._static:
                terms = enumerate(bind(part.terms, binding))
                objects = {position: term for position, term in terms if isinstance(term, int)}
                if not self._indexed(part.predicate).has_row_with(objects):
                    return True
        return False

    def bind(self, formula: Formula, binding: Mapping[str, Term]) -> Formula:
        """Substitute the binding, and replace each ground static atom by its truth value."""

        def simplify(leaf: Leaf) -> Formula:
            if not isinstance(leaf, Literal):
                return bind_leaf(leaf, binding)
            predicate, old_terms, positive = leaf
            terms = bind(old_terms, binding)
            if predicate in self._static and ground_row(terms) is not None:
                return truth((terms in self._static[predicate].tuples) == positive)
            return leaf if terms == old_terms else Literal(predicate, terms, positive)

        return rewrite(formula, simplify)
