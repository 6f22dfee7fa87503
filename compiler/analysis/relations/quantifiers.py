"""Replaces quantifiers by conjunctions and disjunctions of their instances.

Only the instances that can matter are made. A join finds the bindings under which the body may
hold, judging by the static facts and, for a large quantifier, by the reachable atoms. Every other
instance of an ∃ is false in all reachable states, so it can be left out. A ∀ is a negated ∃.

An action's parameters are never expanded here.
"""

from collections.abc import Sequence
from functools import cached_property
from math import prod
from typing import NamedTuple

from qbfc.analysis.reachability.grounding import grounding_within
from qbfc.analysis.relations.joins import TooManyRowsError
from qbfc.analysis.relations.queries import Queries
from qbfc.analysis.relations.static_facts import StaticFacts
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import (
    FALSE,
    And,
    Exists,
    Forall,
    Formula,
    Literal,
    Or,
    Term,
    Variable,
    conjoin,
    disjoin,
    negate,
)
from qbfc.ir.lifted import Task

MAX_INSTANCES = 2_000_000
"""The most instances that one task may expand to. Each is a formula in Python objects."""
_WORTH_GROUNDING = 20_000
"""Past this many instances of one quantifier, it pays to find the reachable atoms to prune by."""
_MAX_GROUND_ACTIONS = 100_000
"""If finding the reachable atoms takes more ground actions, only static facts are used."""


class Instance(NamedTuple):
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

    def instances(self, variables: Sequence[Variable], formula: Formula) -> list[Instance]:
        """Return the instances of the formula that may hold, in ascending order of the values."""
        if not variables:
            return [Instance({}, formula)]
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
                instances.append(Instance(binding, rest))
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
