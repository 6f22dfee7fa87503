"""Invariants, which hold in every reachable state, and which objects of a task are alike.

Passes and users state them, the provers check them, and each encoding turns them into clauses.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from qbfc.ir.formula import Domain, Equal, Literal, Member, Variable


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
        symmetric = []
        mutex_groups = []
        exclusive = []
        for invariant in invariants:
            statement = invariant.statement
            if isinstance(statement, Symmetric):
                symmetric.append(statement.predicate)
            elif isinstance(statement, MutexGroup):
                mutex_groups.append(statement)
            elif isinstance(statement, Exclusive):
                exclusive.append(statement.literals)
        return cls(
            symmetric=frozenset(symmetric),
            mutex_groups=tuple(mutex_groups),
            exclusive=tuple(exclusive),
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
