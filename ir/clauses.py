"""Restates any kind of invariant as universally quantified clauses.

Provers and encodings that have no special use for a mutex group or a symmetric predicate then
need to know only clauses.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations, combinations_with_replacement

from qbfc.ir.formula import Domain, Equal, Literal, Term, Variable, free_names
from qbfc.ir.invariants import Clause, Exclusive, MutexGroup, Pattern, Statement, Symmetric


def clauses_of(statement: Statement, arities: Mapping[str, int], objects: int) -> list[Clause]:
    """Clauses that together say the same as the statement, in a task with that many objects."""
    match statement:
        case Clause():
            return [statement]
        case Exclusive(literals):
            negations = [literal.negated for literal in dict.fromkeys(literals)]
            return [Clause((), pair) for pair in combinations(negations, 2)]
        case Symmetric(predicate):
            return [_symmetry_clause(predicate, frozenset(range(objects)))]
        case MutexGroup():
            return list(_mutex_clauses(statement, arities, frozenset(range(objects))))


def predicates_of(statement: Statement) -> set[str]:
    """The predicates that the statement mentions."""
    match statement:
        case Clause(_, parts) | Exclusive(parts):
            return {part.predicate for part in parts if isinstance(part, Literal)}
        case Symmetric(predicate):
            return {predicate}
        case MutexGroup(patterns):
            return {pattern.predicate for pattern in patterns}


def _symmetry_clause(predicate: str, all_objects: Domain) -> Clause:
    """p(x, y) implies p(y, x). The converse is the same clause with x and y swapped."""
    variables = (Variable("?x", all_objects), Variable("?y", all_objects))
    forwards = Literal(predicate, ("?x", "?y"))
    backwards = Literal(predicate, ("?y", "?x"))
    return Clause(variables, (forwards.negated, backwards))


def _mutex_clauses(
    group: MutexGroup, arities: Mapping[str, int], all_objects: Domain
) -> Iterator[Clause]:
    """For each two patterns: of two atoms that match them, one is false, or they are one atom."""
    parameters = {f"?g{number}": domain for number, domain in enumerate(group.domains, start=1)}

    def matching_atom(pattern: Pattern, letter: str) -> Literal:
        """The group's parameters where the pattern has them, and new variables elsewhere."""
        arity = arities[pattern.predicate]
        terms: list[Term] = [f"?{letter}{position + 1}" for position in range(arity)]
        for position, parameter in zip(pattern.positions, parameters, strict=True):
            terms[position] = parameter
        return Literal(pattern.predicate, tuple(terms))

    for first_pattern, second_pattern in combinations_with_replacement(group.patterns, 2):
        first = matching_atom(first_pattern, "x")
        second = matching_atom(second_pattern, "y")
        names = sorted(free_names(first) | free_names(second))
        variables = tuple(Variable(name, parameters.get(name, all_objects)) for name in names)
        one_is_false = (first.negated, second.negated)
        if first.predicate != second.predicate:
            yield Clause(variables, one_is_false)
            continue
        # They are one atom if they agree at every position, which takes a clause for each.
        for left, right in zip(first.terms, second.terms, strict=True):
            if left != right:
                yield Clause(variables, (*one_is_false, Equal(left, right)))
