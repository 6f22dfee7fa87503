"""Simplifies formulas by the static facts, and expands their quantifiers.

A static fact is an atom of a predicate that no action changes.
"""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from math import prod
from typing import NamedTuple

from qbfc.analysis.reachability.grounding import grounding_within
from qbfc.analysis.relations.joins import TooManyRowsError
from qbfc.analysis.relations.queries import Queries
from qbfc.analysis.relations.tables import IndexedTable
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import (
    FALSE,
    And,
    Exists,
    Forall,
    Formula,
    Leaf,
    Literal,
    Or,
    Term,
    Variable,
    bind,
    bind_leaf,
    conjoin,
    conjuncts,
    disjoin,
    ground_row,
    literals,
    negate,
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


# Replaces quantifiers by conjunctions and disjunctions of their instances.
#
# Only the instances that can matter are made. A join finds the bindings under which the body may
# hold, judging by the static facts and, for a large quantifier, by the reachable atoms. Every other
# instance of an ∃ is false in all reachable states, so it can be left out. A ∀ is a negated ∃.
#
# An action's parameters are never expanded here.


MAX_INSTANCES = 2_000_000
"""The most instances that one task may expand to. Each is a formula in Python objects."""
_WORTH_GROUNDING = 20_000
"""Past this many instances of one quantifier, it pays to find the reachable atoms to prune by."""
_MAX_GROUND_ACTIONS = 100_000
"""If finding the reachable atoms takes more ground actions, only static facts are used."""


class BoundFormula(NamedTuple):
    """Values for some variables, and what is left of a formula under them."""

    binding: dict[str, Term]
    formula: Formula


def too_many_instances(instances: int) -> LimitError:
    return LimitError(
        f"quantifiers and derived predicates expand to at least {instances:,} instances, "
        f"and the limit is {MAX_INSTANCES:,}"
    )


class Expander(StaticFacts):
    """Expands the quantifiers of one task, and raises LimitError once they are too many in all."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._task = task
        self._instances_made = 0

    def expand(self, formula: Formula) -> Formula:
        """Return a formula without quantifiers that is equivalent in every reachable state."""
        match formula:
            case Literal():
                return formula
            case And():
                return conjoin(map(self.expand, formula.parts))
            case Or():
                return disjoin(map(self.expand, formula.parts))
            case Exists(variables, body):
                instances = self.instances(variables, body)
                return disjoin(self.expand(instance.formula) for instance in instances)
            case Forall():
                return negate(self.expand(negate(formula)))
        return formula

    def instances(self, variables: Sequence[Variable], formula: Formula) -> list[BoundFormula]:
        """Return the instances of the formula that may hold, in ascending order of the values."""
        if not variables:
            return [BoundFormula({}, formula)]
        is_large = prod(len(variable.domain) for variable in variables) > _WORTH_GROUNDING
        queries = self._over_reachable_atoms if is_large else self._over_static_facts
        try:
            rows = queries.bindings(variables, formula)
        except TooManyRowsError as error:
            raise too_many_instances(error.rows) from None
        self.count_instances(len(rows))
        names = [variable.name for variable in variables]
        instances = []
        for row in rows:
            binding: dict[str, Term] = dict(zip(names, row, strict=True))
            rest = self.bind(formula, binding)
            if rest != FALSE:
                instances.append(BoundFormula(binding, rest))
        return instances

    def count_instances(self, count: int) -> None:
        """Count instances towards the task's limit, before they are made."""
        self._instances_made += count
        if self._instances_made > MAX_INSTANCES:
            raise too_many_instances(self._instances_made)

    @cached_property
    def _over_static_facts(self) -> Queries:
        static = {name: self._task.initial[name].rows for name in self._task.static_predicates}
        return Queries(self._task, static, MAX_INSTANCES)

    @cached_property
    def _over_reachable_atoms(self) -> Queries:
        reachable = grounding_within(self._task, _MAX_GROUND_ACTIONS)
        if reachable is None:
            return self._over_static_facts
        return Queries(self._task, reachable.atoms, MAX_INSTANCES)
