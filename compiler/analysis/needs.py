"""The literals that the actions of a stage rely on, and those that they make true.

Relevance, and the question whether two steps commute, are both decided from these two sets.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from qbfc.ir.analyses import analysis
from qbfc.ir.constraints import Access, Guard, Stage
from qbfc.ir.formula import TRUE, Formula, Literal, literals

ANY = "*"
"""The term that stands for a quantified variable of a read or a write."""

Uses: TypeAlias = Mapping[Literal, Guard]
"""For each literal, the actions that use it in some way."""


class NeedsAndMakes(NamedTuple):
    """For each literal, the actions that rely on it and those that make it true."""

    needs: Uses
    """The literals whose turning false could stop an action, or change what it does or costs."""
    makes: Uses
    """The literals that an action may make true."""


@analysis
def needs_and_makes(stage: Stage) -> NeedsAndMakes:
    needs: dict[Literal, set[int]] = defaultdict(set)
    makes: dict[Literal, set[int]] = defaultdict(set)
    for constraint, guard in stage.constraints.items():
        for literal in literals(constraint):
            needs[literal] |= guard
    for charge, guard in stage.costs.items():
        for literal in literals_in_both_signs(charge.condition):
            needs[literal] |= guard
    for uses, accesses in ((needs, stage.reads), (makes, stage.writes)):
        for access, guard in accesses.items():
            uses[_with_wildcards(access)] |= guard
            if access.condition is not TRUE:
                # A condition is relied on whether it is true or false.
                for literal in literals_in_both_signs(access.condition):
                    needs[literal] |= guard
    return NeedsAndMakes(_frozen(needs), _frozen(makes))


def needs_of_actions(stage: Stage) -> list[list[Literal]]:
    """Return for each action the literals that it relies on."""
    return stage.by_action(needs_and_makes(stage).needs.items())


def literals_in_both_signs(formula: Formula) -> list[Literal]:
    """List the formula's literals, and then their negations."""
    as_they_are = list(literals(formula))
    return as_they_are + [literal.negated for literal in as_they_are]


def _with_wildcards(access: Access) -> Literal:
    if not access.variables:
        return access.literal
    names = {variable.name for variable in access.variables}
    terms = tuple(ANY if term in names else term for term in access.literal.terms)
    return access.literal._replace(terms=terms)


def _frozen(uses: Mapping[Literal, set[int]]) -> Uses:
    return {literal: frozenset(actions) for literal, actions in uses.items()}
