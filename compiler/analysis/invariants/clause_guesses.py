"""Guesses at small clauses that may be invariants. None is used until induction has proved it.

Compare Rintanen, "Schematic invariants by reduction to ground invariants" (2017).
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from math import prod

from qbfc.analysis.relations.boxes import Domains, box_of, domains_of
from qbfc.ir.formula import TRUE, Domain, Literal, Term, Variable, bind, conjuncts
from qbfc.ir.invariants import Clause, MutexGroup
from qbfc.ir.lifted import Action, Task

_MAX_CLAUSE_LENGTH = 64
"""In literals. A longer clause seldom propagates anything, and is slow to prove."""


def implications(task: Task, groups: Sequence[MutexGroup]) -> Iterator[Clause]:
    """Guess that each literal that an action makes true implies each other that holds after it.

    Mutexes between two predicates of one of the `groups` are left out, as likely to be known.
    """
    grouped_predicates = {
        frozenset((first.predicate, second.predicate))
        for group in groups
        for first, second in combinations(group.patterns, 2)
    }
    seen: set[frozenset[Clause]] = set()
    for action in task.actions:
        made_true = [e.literal for e in action.effects if e.condition == TRUE and not e.variables]
        true_afterwards = [*made_true, *_untouched_preconditions(task, action)]
        domains = domains_of(action.parameters)
        for premise, conclusion in product(made_true, true_afterwards):
            if premise.atom == conclusion.atom:
                continue
            is_mutex = premise.positive and not conclusion.positive
            if is_mutex and {premise.predicate, conclusion.predicate} in grouped_predicates:
                continue
            clause = _quantified((premise.negated, conclusion), domains)
            # The order of its literals decides the names in a clause, so both orders are the key.
            key = frozenset((clause, _quantified((conclusion, premise.negated), domains)))
            if key not in seen:
                seen.add(key)
                yield clause


def at_least_one(task: Task, group: MutexGroup) -> Clause | None:
    """Guess that each instance of a mutex group has a true atom, unless that clause is too long."""
    names = [f"?g{number + 1}" for number in range(len(group.domains))]
    atoms: list[Literal] = []
    for pattern in group.patterns:
        arguments: list[Sequence[Term]] = [
            sorted(objects) for objects in _possible_arguments(task, pattern.predicate)
        ]
        for position, name in zip(pattern.positions, names, strict=True):
            arguments[position] = [name]
        if len(atoms) + prod(len(options) for options in arguments) > _MAX_CLAUSE_LENGTH:
            return None
        atoms += (Literal(pattern.predicate, terms) for terms in product(*arguments))
    variables = (Variable(name, domain) for name, domain in zip(names, group.domains, strict=True))
    return Clause(tuple(variables), tuple(atoms))


def _untouched_preconditions(task: Task, action: Action) -> Iterator[Literal]:
    """Yield the required literals of fluent predicates that the action itself does not write."""
    written = {effect.literal.predicate for effect in action.effects}
    for part in conjuncts(action.precondition):
        if isinstance(part, Literal) and part.predicate not in written:
            name = part.predicate
            if name in task.initial and name not in task.static_predicates:
                yield part


def _quantified(literals: Sequence[Literal], domains: Domains) -> Clause:
    """Make a clause of the literals, with their variables renamed in the order of first use."""
    names: dict[str, str] = {}
    for literal in literals:
        for term in literal.terms:
            if isinstance(term, str):
                names.setdefault(term, f"?x{len(names) + 1}")
    variables = tuple(Variable(new, domains[old]) for old, new in names.items())
    parts = tuple(literal._replace(terms=bind(literal.terms, names)) for literal in literals)
    return Clause(variables, parts)


def _possible_arguments(task: Task, predicate: str) -> list[Domain]:
    """Return for each position of a predicate the objects that can stand there in a true atom."""
    arguments = [frozenset(column) for column in task.initial[predicate].rows.T.tolist()]
    for action in task.actions:
        for effect in action.effects:
            if effect.literal.positive and effect.literal.predicate == predicate:
                domains = domains_of(action.parameters + effect.variables)
                for position, objects in enumerate(box_of(effect.literal.terms, domains)):
                    arguments[position] |= objects
    return arguments
