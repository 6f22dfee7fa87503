"""Invariants, which hold in every reachable state, and which objects of a task are alike.

Passes and users state them, the provers check them, and each encoding turns them into clauses.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import combinations, combinations_with_replacement
from typing import TypeAlias

from qbfc.ir.formula import Domain, Equal, Literal, Member, Term, Variable, free_names


@dataclass(frozen=True, slots=True)
class Clause:
    """For all values of the variables, one of the parts holds."""

    variables: tuple[Variable, ...]
    parts: tuple[Literal | Equal | Member, ...]


@dataclass(frozen=True, slots=True)
class Pattern:
    """The atoms of `predicate` that have a group's parameters at `positions`."""

    predicate: str
    positions: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class MutexGroup:
    """For each choice of parameters from `domains`, at most one matching atom is ever true."""

    patterns: tuple[Pattern, ...]
    domains: tuple[Domain, ...]


@dataclass(frozen=True, slots=True)
class Exclusive:
    """At most one of these ground literals is ever true."""

    literals: tuple[Literal, ...]


@dataclass(frozen=True, slots=True)
class Symmetric:
    """The binary predicate p holds both ways or not at all: p(x, y) ⇔ p(y, x)."""

    predicate: str


Statement: TypeAlias = Clause | MutexGroup | Exclusive | Symmetric


class ProofStatus(StrEnum):
    """How far an invariant can be relied on."""

    CLAIMED = "claimed"
    """To be proved before it is used. If it is false in the initial state, that is an error."""
    GUESSED = "guessed"
    """To be proved before it is used, and likely enough to be false."""
    TRUSTED = "trusted"
    """Used on its author's word."""
    PROVED = "proved"


@dataclass(frozen=True, slots=True)
class Invariant:
    """A statement about every reachable state."""

    statement: Statement
    source: str = ""
    """A file and line, or a pass. Left empty, it becomes the pass that adds it."""
    standing: ProofStatus = ProofStatus.CLAIMED
    """Whether the statement is proved, still to be proved, or taken on trust."""
    is_supplied: bool = True
    """Whether it comes from a user or a plug-in, who must hear if it is not used."""


@dataclass(frozen=True)
class TaskProperties:
    """What holds in every reachable state, and which objects are alike.

    `invariants` lists all that is known. The first three fields repeat its statements by kind.
    A pass may add to any field. What it adds to the first three is proved and entered in
    `invariants` before the next pass runs, and an invariant that it leaves out is put back.
    """

    symmetric: frozenset[str] = frozenset()
    """Binary predicates with p(x, y) ⇔ p(y, x)."""
    mutex_groups: tuple[MutexGroup, ...] = ()
    exclusive: tuple[tuple[Literal, ...], ...] = ()
    """Sets of ground literals of which at most one is true. Objects may be given by name."""
    interchangeable: tuple[tuple[int, ...], ...] = ()
    """Ascending objects, any two of which can be swapped in a plan to give another."""
    invariants: tuple[Invariant, ...] = ()

    @classmethod
    def of(
        cls, invariants: tuple[Invariant, ...], interchangeable: tuple[tuple[int, ...], ...]
    ) -> "TaskProperties":
        """The properties with these invariants, and the first three fields filled from them."""
        statements = [invariant.statement for invariant in invariants]
        return cls(
            symmetric=frozenset(s.predicate for s in statements if isinstance(s, Symmetric)),
            mutex_groups=tuple(s for s in statements if isinstance(s, MutexGroup)),
            exclusive=tuple(s.literals for s in statements if isinstance(s, Exclusive)),
            interchangeable=interchangeable,
            invariants=invariants,
        )


def trusted_sources(invariants: Iterable[Invariant]) -> tuple[str, ...]:
    """The sources of those invariants that are used unproved."""
    sources = [known.source for known in invariants if known.standing == ProofStatus.TRUSTED]
    return tuple(dict.fromkeys(sources))


def trust_caveats(sources: Sequence[str]) -> list[str]:
    """What to say beside a "no", given the sources of the trusted invariants."""
    return [f"what is ruled out rests on the trusted invariant at {source}" for source in sources]


def clauses_of(statement: Statement, arities: Mapping[str, int], objects: int) -> list[Clause]:
    """Clauses that together say the same as the statement, in a task with that many objects.

    So whoever has no special use for a mutex group or a symmetric predicate need know only clauses.
    """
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
