"""Every invariant as universally quantified clauses."""

from collections.abc import Iterator, Mapping
from itertools import combinations, combinations_with_replacement

from qbfc.ir.formula import Domain, Equal, Literal, Term, Variable, free_names
from qbfc.ir.invariants import Clause, Exclusive, MutexGroup, Pattern, Statement, Symmetric


def clauses_of(statement: Statement, arities: Mapping[str, int], objects: int) -> list[Clause]:
    match statement:
        case Clause():
            return [statement]
        case Exclusive(literals):
            denials = (x._replace(positive=not x.positive) for x in dict.fromkeys(literals))
            return [Clause((), pair) for pair in combinations(denials, 2)]
        case Symmetric(name):
            x, y = (Variable(own, frozenset(range(objects))) for own in ("?x", "?y"))
            return [
                Clause((x, y), (Literal(name, ("?x", "?y"), False), Literal(name, ("?y", "?x"))))
            ]
        case MutexGroup():
            return list(_pairwise(statement, arities, frozenset(range(objects))))


def predicates_of(statement: Statement) -> set[str]:
    match statement:
        case Clause(_, parts) | Exclusive(parts):
            return {part.predicate for part in parts if isinstance(part, Literal)}
        case Symmetric(name):
            return {name}
        case MutexGroup(patterns):
            return {pattern.predicate for pattern in patterns}


def _pairwise(
    group: MutexGroup, arities: Mapping[str, int], everything: Domain
) -> Iterator[Clause]:
    domains = {f"?g{number + 1}": domain for number, domain in enumerate(group.domains)}

    def denial(pattern: Pattern, letter: str) -> Literal:
        terms: list[Term] = [f"?{letter}{p + 1}" for p in range(arities[pattern.predicate])]
        for position, name in zip(pattern.positions, domains, strict=True):
            terms[position] = name
        return Literal(pattern.predicate, tuple(terms), False)

    for one, other in combinations_with_replacement(group.patterns, 2):
        first, second = denial(one, "x"), denial(other, "y")
        names = sorted(free_names(first) | free_names(second))
        variables = tuple(Variable(name, domains.get(name, everything)) for name in names)
        if one.predicate != other.predicate:
            yield Clause(variables, (first, second))
            continue
        for left, right in zip(first.terms, second.terms, strict=True):
            if left != right:
                yield Clause(variables, (first, second, Equal(left, right)))
