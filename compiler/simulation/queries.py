"""Formulas prepared for the simulator, which looks for witnesses instead of trying every tuple."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import TypeAlias

from qbfc.ir.formula import (
    And,
    Domain,
    Equal,
    Exists,
    Forall,
    Formula,
    Literal,
    Or,
    Variable,
    bind,
)


@dataclass(frozen=True, slots=True)
class Atom:
    """A literal or an equality."""

    free: Mapping[str, Domain]
    binds: frozenset[str]
    """The free variables that take their values from facts wherever the query holds."""
    leaf: Literal | Equal


@dataclass(frozen=True, slots=True)
class Junction:
    free: Mapping[str, Domain]
    binds: frozenset[str]
    parts: tuple["Query", ...]
    needs_all: bool


@dataclass(frozen=True, slots=True)
class Witness:
    """Some values of the variables that are not free make all parts hold; or, if negated, none."""

    free: Mapping[str, Domain]
    binds: frozenset[str]
    parts: tuple["Query", ...]
    positive: bool


Query: TypeAlias = Atom | Junction | Witness


def prepare(formula: Formula, variables: Iterable[Variable], positive: bool = True) -> Query:
    """The formula, or its negation unless `positive`. `variables` include its free ones."""
    return _prepare(formula, {variable.name: variable for variable in variables}, positive, count())


def conjuncts_of(query: Query) -> tuple[Query, ...]:
    return query.parts if isinstance(query, Junction) and query.needs_all else (query,)


def _prepare(
    formula: Formula, scope: Mapping[str, Variable], positive: bool, serial: Iterator[int]
) -> Query:
    match formula:
        case Literal() | Equal():
            return _atom(formula, scope, positive)
        case And(parts) | Or(parts):
            prepared = [_prepare(part, scope, positive, serial) for part in parts]
            return _junction(prepared, isinstance(formula, And) == positive)
        case Exists(variables, body) | Forall(variables, body):
            # The search merges neighbouring quantifiers, so their variables must differ.
            own = {v.name: Variable(f"{v.name} {next(serial)}", v.domain) for v in variables}
            is_existential = isinstance(formula, Exists)
            inner = _prepare(body, {**scope, **own}, is_existential, serial)
            names = {variable.name for variable in own.values()}
            return _quantified(names, conjuncts_of(inner), is_existential == positive)
    raise ValueError("plans are simulated on the task as it was read, before any pass")


def _atom(leaf: Literal | Equal, scope: Mapping[str, Variable], positive: bool) -> Atom:
    terms = leaf.terms if isinstance(leaf, Literal) else (leaf.left, leaf.right)
    variables = {term: scope[term] for term in terms if isinstance(term, str)}
    free = {variable.name: variable.domain for variable in variables.values()}
    terms = bind(terms, {name: variable.name for name, variable in variables.items()})
    positive = leaf.positive == positive
    if isinstance(leaf, Equal):
        binds = free if positive and len(free) == 1 else ()
        return Atom(free, frozenset(binds), Equal(terms[0], terms[1], positive))
    return Atom(free, frozenset(free if positive else ()), Literal(leaf.predicate, terms, positive))


def _junction(parts: list[Query], needs_all: bool) -> Query:
    if needs_all:
        parts = [conjunct for part in parts for conjunct in conjuncts_of(part)]
    if len(parts) == 1:
        return parts[0]
    free = {name: domain for part in parts for name, domain in part.free.items()}
    binds = frozenset().union(*(part.binds for part in parts))
    if not needs_all:
        binds = binds.intersection(*(part.binds for part in parts))
    return Junction(free, binds, tuple(parts), needs_all)


def _quantified(names: set[str], parts: tuple[Query, ...], positive: bool) -> Query:
    """Parts that share none of the variables get a search each, so that no product is tried."""
    groups: list[tuple[set[str], list[Query]]] = [(set(), [])]
    for part in parts:
        own = part.free.keys() & names
        linked = [group for group in groups if not own.isdisjoint(group[0])] if own else groups[:1]
        if not linked:
            linked = [(set(), [])]
            groups += linked
        (used, members), *others = linked
        for other in others:
            used |= other[0]
            members += other[1]
            groups.remove(other)
        used |= own
        members.append(part)
    witnesses = [_witness(used, members, positive) for used, members in groups if members]
    return _junction(witnesses, positive)


def _witness(names: set[str], members: list[Query], positive: bool) -> Query:
    body = _junction(members, needs_all=True)
    free = {name: domain for name, domain in body.free.items() if name not in names}
    return Witness(free, body.binds - names if positive else frozenset(), tuple(members), positive)
