"""Expanding quantified variables. An action's parameters are never expanded here."""

from collections.abc import Iterator, Sequence
from math import prod

from qbfc.analysis.relations.candidates import Candidates
from qbfc.analysis.relations.static_facts import StaticFacts
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import (
    FALSE,
    And,
    Domain,
    Exists,
    Forall,
    Formula,
    Or,
    Term,
    Variable,
    conjoin,
    disjoin,
    negate,
)
from qbfc.ir.lifted import Task

MAX_INSTANCES = 2_000_000
_WORTH_GROUNDING = 20_000
"""Past this many instances, the reachable fluent atoms are worth finding, to prune by them."""

_Instance = tuple[dict[str, Term], Formula]


def too_many_instances(instances: int) -> LimitError:
    return LimitError(
        f"quantifiers and derived predicates expand to at least {instances:,} instances, "
        f"and the limit is {MAX_INSTANCES:,}"
    )


class Expander(StaticFacts):
    """Removes quantifiers, pruning by static facts as each variable is bound."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._candidates = Candidates(task)
        self._instances = 0

    def instances(self, variables: Sequence[Variable], formula: Formula) -> list[_Instance]:
        """Each binding under which the formula is not plainly false, with what is left of it."""
        names = [variable.name for variable in variables]
        domains = {variable.name: variable.domain for variable in variables}
        size = prod(map(len, domains.values()))
        with_fluents = size > _WORTH_GROUNDING
        is_product = (self._candidates.of(name, formula, True) is None for name in names)
        if size > MAX_INSTANCES and all(is_product):
            raise too_many_instances(size)
        found = self._extend({}, domains, formula, with_fluents)
        return sorted(found, key=lambda instance: [instance[0][name] for name in names])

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
        if self._instances > MAX_INSTANCES:
            raise too_many_instances(self._instances)

    def _extend(
        self,
        binding: dict[str, Term],
        domains: dict[str, Domain],
        formula: Formula,
        with_fluents: bool,
    ) -> Iterator[_Instance]:
        if not domains:
            yield binding, formula
            return
        options = {}
        for name, domain in domains.items():
            candidates = self._candidates.of(name, formula, with_fluents)
            options[name] = domain if candidates is None else domain & candidates
        name = min(options, key=lambda name: len(options[name]))
        values = options.pop(name)
        self.spend(len(values))
        for value in values:
            rest = self.bind(formula, {name: value})
            if rest != FALSE:
                yield from self._extend(binding | {name: value}, options, rest, with_fluents)
