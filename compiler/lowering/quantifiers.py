"""Expanding quantified variables. An action's parameters are never expanded here."""

from collections.abc import Iterator, Mapping, Sequence
from math import prod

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
    bind_leaf,
    conjoin,
    disjoin,
    ground_row,
    literals,
    negate,
    rewrite,
    truth,
)
from qbfc.ir.lifted import Task

MAX_INSTANCES = 2_000_000


def check_expansion(instances: int) -> None:
    if instances > MAX_INSTANCES:
        raise LimitError(
            f"quantifiers and derived predicates expand to at least {instances:,} instances, "
            f"and the limit is {MAX_INSTANCES:,}"
        )


class Expander:
    """Removes quantifiers, pruning by static facts as each variable is bound."""

    def __init__(self, task: Task) -> None:
        self._static = {name: task.initial[name] for name in task.static_predicates}
        self._instances = 0

    def is_rigid(self, formula: Formula) -> bool:
        return all(literal.predicate in self._static for literal in literals(formula))

    def bind(self, formula: Formula, binding: Mapping[str, Term]) -> Formula:
        """Substitute, and decide the static atoms that become ground."""

        def decide(leaf: Leaf) -> Formula:
            bound = bind_leaf(leaf, binding)
            if isinstance(bound, Literal) and bound.predicate in self._static:
                row = ground_row(bound.terms)
                if row is not None:
                    return truth((row in self._static[bound.predicate]) == bound.positive)
            return bound

        return rewrite(formula, decide)

    def instances(
        self, variables: Sequence[Variable], formula: Formula
    ) -> Iterator[tuple[dict[str, Term], Formula]]:
        """Each binding under which the formula is not plainly false, with what is left of it."""
        if not any(literal.predicate in self._static for literal in literals(formula)):
            check_expansion(self._instances + prod(len(v.domain) for v in variables))
        return self._extend({}, variables, formula)

    def expand(self, formula: Formula) -> Formula:
        match formula:
            case And(parts):
                return conjoin(map(self.expand, parts))
            case Or(parts):
                return disjoin(map(self.expand, parts))
            case Exists(variables, body):
                return disjoin(self.expand(rest) for _, rest in self.instances(variables, body))
            case Forall():
                return negate(self.expand(negate(formula)))
        return formula

    def spend(self, instances: int) -> None:
        self._instances += instances
        check_expansion(self._instances)

    def _extend(
        self, binding: dict[str, Term], variables: Sequence[Variable], formula: Formula
    ) -> Iterator[tuple[dict[str, Term], Formula]]:
        if not variables:
            yield binding, formula
            return
        name, domain = variables[0].name, variables[0].domain
        self.spend(len(domain))
        for value in sorted(domain):
            rest = self.bind(formula, {name: value})
            if rest != FALSE:
                yield from self._extend(binding | {name: value}, variables[1:], rest)
