"""Simplifying formulas by the facts that no action changes."""

from collections.abc import Mapping

from qbfc.ir.formula import Formula, Leaf, Literal, Term, bind_leaf, literals, rewrite, truth
from qbfc.ir.lifted import Task


class StaticFacts:
    def __init__(self, task: Task) -> None:
        self._static = {name: task.initial[name] for name in task.static_predicates}

    def is_rigid(self, formula: Formula) -> bool:
        """Whether no action can change the formula's truth."""
        return all(literal.predicate in self._static for literal in literals(formula))

    def bind(self, formula: Formula, binding: Mapping[str, Term]) -> Formula:
        """Substitute, and decide the static atoms that become ground."""

        def decide(leaf: Leaf) -> Formula:
            bound = bind_leaf(leaf, binding) if binding or not isinstance(leaf, Literal) else leaf
            if isinstance(bound, Literal) and bound.predicate in self._static:
                name, terms, positive = bound
                if str not in map(type, terms):
                    return truth((terms in self._static[name].tuples) == positive)
            return bound

        return rewrite(formula, decide)
