"""Small clauses that may be invariants, as in Rintanen's schematic invariants (2017)."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from math import prod

from qbfc.analysis.relations.boxes import Domains, domains_of
from qbfc.ir.formula import TRUE, Domain, Literal, Term, Variable, bind, conjuncts
from qbfc.ir.invariants import Clause, MutexGroup
from qbfc.ir.lifted import Task

_MAX_WIDTH = 64


def implications(task: Task, groups: Sequence[MutexGroup]) -> Iterator[Clause]:
    """What an action makes true implies each other literal that holds after it, perhaps always."""
    grouped = {
        frozenset((one.predicate, other.predicate))
        for group in groups
        for one, other in combinations(group.patterns, 2)
    }
    seen: set[frozenset[Clause]] = set()
    for action in task.actions:
        made = [e.literal for e in action.effects if e.condition == TRUE and not e.variables]
        written = {effect.literal.predicate for effect in action.effects}
        kept = [
            part
            for part in conjuncts(action.precondition)
            if isinstance(part, Literal) and part.predicate not in written
            if part.predicate in task.initial and part.predicate not in task.static_predicates
        ]
        domains = domains_of(action.parameters)
        for cause, result in product(made, (*made, *kept)):
            denial = cause._replace(positive=not cause.positive)
            is_mutex = not (denial.positive or result.positive)
            if cause[:2] == result[:2] or (is_mutex and {cause[0], result[0]} in grouped):
                continue
            spellings = [_general(pair, domains) for pair in ((denial, result), (result, denial))]
            if (key := frozenset(spellings)) not in seen:
                seen.add(key)
                yield spellings[0]


def at_least_one(task: Task, group: MutexGroup) -> Iterator[Clause]:
    """With the group, this makes an exactly-one group."""
    names = [f"?g{number + 1}" for number in range(len(group.domains))]
    parts: list[Literal] = []
    for pattern in group.patterns:
        sides: list[Sequence[Term]] = [sorted(side) for side in _sides(task, pattern.predicate)]
        for position, name in zip(pattern.positions, names, strict=True):
            sides[position] = [name]
        if len(parts) + prod(map(len, sides)) > _MAX_WIDTH:
            return
        parts += (Literal(pattern.predicate, terms) for terms in product(*sides))
    yield Clause(tuple(map(Variable, names, group.domains)), tuple(parts))


def _general(literals: Sequence[Literal], domains: Domains) -> Clause:
    terms = dict.fromkeys(t for literal in literals for t in literal.terms if isinstance(t, str))
    names = {term: f"?x{number}" for number, term in enumerate(terms, 1)}
    variables = tuple(Variable(name, domains[term]) for term, name in names.items())
    return Clause(variables, tuple(x._replace(terms=bind(x.terms, names)) for x in literals))


def _sides(task: Task, name: str) -> list[Domain]:
    """For each position of a predicate, the objects that can stand there."""
    sides = list(map(frozenset, task.initial[name].rows.T.tolist()))
    for action in task.actions:
        for effect in action.effects:
            if effect.literal.positive and effect.literal.predicate == name:
                domains = domains_of(action.parameters + effect.variables)
                for position, term in enumerate(effect.literal.terms):
                    sides[position] |= {term} if isinstance(term, int) else domains[term]
    return sides
