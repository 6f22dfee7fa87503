"""Formulas rewritten as queries, which `matching` can evaluate without trying every tuple.

A query has only one quantifier. "For all x, f" becomes "there is no x with not f", so that either
kind of condition is a search for witnesses, in which the state's facts can supply the values.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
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
    Member,
    Or,
    Ordered,
    Variable,
    bind,
    conjoin,
    disjoin,
    equal,
    negate,
    own_terms,
)


@dataclass(frozen=True, slots=True)
class _Variables:
    """What every kind of query knows of its variables."""

    free: Mapping[str, Domain]
    """The free variables, and the objects that each ranges over."""
    binds: frozenset[str]
    """The free variables that take their values from facts wherever the query holds."""


@dataclass(frozen=True, slots=True)
class Atom(_Variables):
    """A literal or an equality."""

    leaf: Literal | Equal


@dataclass(frozen=True, slots=True)
class Junction(_Variables):
    """A conjunction or a disjunction."""

    parts: tuple["Query", ...]
    is_conjunction: bool


@dataclass(frozen=True, slots=True)
class Existential(_Variables):
    """Some values of the variables that are not free make all parts hold.

    Unless it is `positive`, it says that no values do.
    """

    parts: tuple["Query", ...]
    positive: bool


Query: TypeAlias = Atom | Junction | Existential

_Scope: TypeAlias = Mapping[str, Variable]
"""For each variable's name in the formula, the variable that stands for it in the query."""


def prepare(formula: Formula, variables: Iterable[Variable], positive: bool = True) -> Query:
    """Make the query of a formula, or of its negation unless `positive`.

    `variables` must include the formula's free variables.
    """
    scope = {variable.name: variable for variable in variables}
    return _prepare(formula, scope, positive, serial_numbers=count())


def conjuncts_of(query: Query) -> tuple[Query, ...]:
    """Return the parts of a conjunction, or any other query as the only part."""
    if isinstance(query, Junction) and query.is_conjunction:
        return query.parts
    return (query,)


def _prepare(
    formula: Formula, scope: _Scope, positive: bool, serial_numbers: Iterator[int]
) -> Query:
    match formula:
        case Literal() | Equal():
            return _atom(formula, scope, positive)
        case And(parts) | Or(parts):
            queries = [_prepare(part, scope, positive, serial_numbers) for part in parts]
            # Negating turns a conjunction into a disjunction, and the other way round.
            return _junction(queries, is_conjunction=isinstance(formula, And) == positive)
        case Exists(variables, body) | Forall(variables, body):
            # The search merges neighbouring quantifiers, so their variables must differ.
            renamed = {
                variable.name: Variable(f"{variable.name} {next(serial_numbers)}", variable.domain)
                for variable in variables
            }
            # The witness of an `exists` makes the body true, and that of a `forall` makes it false.
            is_exists = isinstance(formula, Exists)
            wanted = _prepare(body, {**scope, **renamed}, is_exists, serial_numbers)
            names = {variable.name for variable in renamed.values()}
            return _quantified(names, conjuncts_of(wanted), positive=is_exists == positive)
    return _prepare(_by_equalities(formula, scope), scope, positive, serial_numbers)


def _by_equalities(leaf: Member | Ordered, scope: _Scope) -> Formula:
    """Restate a leaf that PDDL does not have. Only a transformed task can have one."""
    if isinstance(leaf, Member):
        is_member = Exists((Variable(":member", leaf.domain),), Equal(leaf.term, ":member"))
        return is_member if leaf.positive else negate(is_member)
    lefts, rights = (
        scope[t].domain if isinstance(t, str) else {t} for t in (leaf.left, leaf.right)
    )
    return disjoin(
        conjoin(
            (equal(leaf.left, low), Member(leaf.right, frozenset(n for n in rights if n >= low)))
        )
        for low in sorted(lefts)
    )


def _atom(leaf: Literal | Equal, scope: _Scope, positive: bool) -> Atom:
    variables = {term: scope[term] for term in own_terms(leaf) if isinstance(term, str)}
    free = {variable.name: variable.domain for variable in variables.values()}
    terms = bind(own_terms(leaf), {name: variable.name for name, variable in variables.items()})
    is_positive = leaf.positive == positive

    renamed: Literal | Equal
    if isinstance(leaf, Equal):
        left, right = terms
        renamed = Equal(left, right, is_positive)
        # `?x = a` gives ?x its value, whereas `?x = ?y` gives none.
        gives_values = is_positive and len(free) == 1
    else:
        renamed = Literal(leaf.predicate, terms, is_positive)
        gives_values = is_positive
    binds = frozenset(free) if gives_values else frozenset()
    return Atom(free, binds, renamed)


def _junction(parts: Sequence[Query], *, is_conjunction: bool) -> Query:
    if is_conjunction:
        parts = [conjunct for part in parts for conjunct in conjuncts_of(part)]
    if len(parts) == 1:
        return parts[0]
    free: dict[str, Domain] = {}
    binds: frozenset[str] = frozenset()
    for part in parts:
        free.update(part.free)
        binds |= part.binds
    if not is_conjunction:
        # Any one part may be the one that holds, so only what they all bind is sure to be bound.
        binds = binds.intersection(*(part.binds for part in parts))
    return Junction(free, binds, tuple(parts), is_conjunction)


@dataclass(eq=False)
class _Component:
    """Conjuncts that hang together by quantified variables."""

    names: set[str]
    parts: list[Query]


def _quantified(names: set[str], parts: Sequence[Query], *, positive: bool) -> Query:
    """Say that some values of the named variables make all parts hold, or that none do.

    Parts that share none of those variables get a search each, so that no product is tried:
    "∃ x, y: p(x) and q(y)" becomes "(∃ x: p(x)) and (∃ y: q(y))".
    """
    searches = [_existential(component, positive) for component in _components(names, parts)]
    return _junction(searches, is_conjunction=positive)


def _components(names: set[str], parts: Sequence[Query]) -> list[_Component]:
    """Group the parts that are connected by the named variables. Those with none come first."""
    unquantified = _Component(set(), [])
    components: list[_Component] = []
    for part in parts:
        used_names = part.free.keys() & names
        if not used_names:
            unquantified.parts.append(part)
            continue
        connected = [other for other in components if not used_names.isdisjoint(other.names)]
        if not connected:
            components.append(_Component(used_names, [part]))
            continue
        merged, *others = connected
        for other in others:
            merged.names |= other.names
            merged.parts += other.parts
            components.remove(other)
        merged.names |= used_names
        merged.parts.append(part)
    return [unquantified, *components] if unquantified.parts else components


def _existential(component: _Component, positive: bool) -> Existential:
    body = _junction(component.parts, is_conjunction=True)
    free = {name: domain for name, domain in body.free.items() if name not in component.names}
    binds = body.binds - component.names if positive else frozenset()
    return Existential(free, binds, tuple(component.parts), positive)
