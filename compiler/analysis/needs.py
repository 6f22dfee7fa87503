"""The literals that actions rely on, and those that they make true."""

from collections import defaultdict
from collections.abc import Mapping

from qbfc.ir.constraints import Access, Guard, Stage
from qbfc.ir.formula import TRUE, Literal, literals, negate

ANY = "*"
"""Stands for a quantified variable of a read or a write."""

Uses = Mapping[Literal, Guard]


def needs_and_makes(stage: Stage) -> tuple[Uses, Uses]:
    """An effect's condition is relied on whether it is true or false."""
    needs: dict[Literal, set[int]] = defaultdict(set)
    makes: dict[Literal, set[int]] = defaultdict(set)
    for formula, guard in stage.constraints.items():
        for literal in literals(formula):
            needs[literal] |= guard
    for charge, guard in stage.costs.items():
        for literal in (*literals(charge.condition), *literals(negate(charge.condition))):
            needs[literal] |= guard
    for uses, accesses in ((needs, stage.reads), (makes, stage.writes)):
        for access, guard in accesses.items():
            uses[_blurred(access)] |= guard
            if access.condition is not TRUE:
                for literal in (*literals(access.condition), *literals(negate(access.condition))):
                    needs[literal] |= guard
    return _frozen(needs), _frozen(makes)


def needs_of_actions(stage: Stage) -> list[list[Literal]]:
    needs: list[list[Literal]] = [[] for _ in stage.selectors]
    for literal, guard in needs_and_makes(stage)[0].items():
        for action in guard:
            needs[action].append(literal)
    return needs


def _blurred(access: Access) -> Literal:
    if not access.variables:
        return access.literal
    names = {variable.name for variable in access.variables}
    terms = tuple(ANY if term in names else term for term in access.literal.terms)
    return access.literal._replace(terms=terms)


def _frozen(uses: Mapping[Literal, set[int]]) -> Uses:
    return {literal: frozenset(actions) for literal, actions in uses.items()}
