"""Evaluates queries in a state, by a backtracking search in which facts bind the variables.

A node of the search is a binding, and the conjuncts that are still to be satisfied. A conjunct is
tested as soon as all its variables are bound. While some are not, the node is split into cases
that together cover every way to satisfy it. So the choice of split affects only the speed.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from typing import Protocol, TypeAlias

from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import Equal, Literal, Term, Variable, own_terms
from qbfc.ir.relation import Row
from qbfc.simulation.queries import Atom, Existential, Junction, Query, conjuncts_of

Binding: TypeAlias = Mapping[str, int]
"""The object that each of some variables stands for."""
Pattern: TypeAlias = tuple[int | None, ...]
"""A row in which None stands for any object."""

_Node: TypeAlias = tuple[Sequence[Query], Binding]
"""The conjuncts that are still to be satisfied, and the binding so far."""


class Database(Protocol):
    """The facts that a query is evaluated on. `state.State` is one."""

    def is_derived(self, predicate: str) -> bool:
        """Tell whether the predicate's facts have to be computed from axioms."""

    def matches(self, predicate: str, pattern: Pattern) -> Collection[Row]:
        """Return the arguments of the predicate's true facts that fit the pattern."""


def pattern_of(terms: Sequence[Term], binding: Binding) -> Pattern:
    """Fill in the objects of the bound variables, and None for the others."""
    return tuple([binding.get(term) if isinstance(term, str) else term for term in terms])


def holds(query: Query, binding: Binding, facts: Database) -> bool:
    """Tell whether the query is true, under a binding of all its free variables."""
    if isinstance(query, Atom):
        leaf = query.leaf
        if isinstance(leaf, Equal):
            left, right = pattern_of((leaf.left, leaf.right), binding)
            return (left == right) == leaf.positive
        is_true = bool(facts.matches(leaf.predicate, pattern_of(leaf.terms, binding)))
        return is_true == leaf.positive
    if isinstance(query, Existential):
        has_witness = next(_search(query.parts, binding, facts), None) is not None
        return has_witness == query.positive
    # A false part decides a conjunction, and a true part decides a disjunction. A loop takes less
    # of Python's stack than `all` and `any` would, which matters for deeply nested conditions.
    deciding_value = not query.is_conjunction
    for part in query.parts:
        if holds(part, binding, facts) == deciding_value:
            return deciding_value
    return not deciding_value


def solutions(
    query: Query,
    variables: Sequence[Variable],
    binding: Binding,
    facts: Database,
    limit: float = math.inf,
) -> Iterator[Binding]:
    """Yield each extension of `binding` to `variables` that makes the query hold, once.

    Raises LimitError as soon as it is clear that there are more than `limit`.
    """
    if not variables:
        if holds(query, binding, facts):
            yield binding
        return
    names = [variable.name for variable in variables]
    seen: set[Row] = set()
    for found in _search(conjuncts_of(query), binding, facts):
        # A variable that the search had no need to bind can be any of its objects.
        choices = [
            (found[variable.name],) if variable.name in found else variable.domain
            for variable in variables
        ]
        at_least = max(len(seen), math.prod(map(len, choices)))
        if at_least > limit:
            raise LimitError(
                f"a `forall` effect has at least {at_least:,} instances in one step, "
                f"and at most {limit:,} can be simulated"
            )
        for row in product(*choices):
            if row not in seen:
                seen.add(row)
                yield {**binding, **dict(zip(names, row, strict=True))}


def _search(parts: Sequence[Query], binding: Binding, facts: Database) -> Iterator[Binding]:
    """Yield bindings under which all parts hold, whatever the variables that they leave out."""
    # An explicit stack, since a conjunction may be longer than Python can recurse.
    stack: list[Iterator[_Node]] = [iter([(parts, binding)])]
    while stack:
        node = next(stack[-1], None)
        if node is None:
            stack.pop()
            continue
        parts, binding = node
        undecided = []
        for part in parts:
            if not part.free.keys() <= binding.keys():
                undecided.append(part)
            elif not holds(part, binding, facts):
                break
        else:
            if undecided:
                stack.append(_split(undecided, binding, facts))
            else:
                yield binding


def _split(parts: list[Query], binding: Binding, facts: Database) -> Iterator[_Node]:
    """Split a node into cases, in the cheapest of three ways that applies."""
    # Best is a case for each fact of an atom that is only looked up. The fewer, the better.
    stored = [
        (part, _true_rows(part.leaf, binding, facts))
        for part in parts
        if isinstance(part, Atom) and _is_stored(part.leaf, binding, facts)
    ]
    if stored:
        atom, rows = min(stored, key=lambda atom_and_rows: len(atom_and_rows[1]))
        return _join(atom, rows, parts, binding)

    # Next best is to derive an atom's facts, or to open up a part that has such atoms within.
    for part in parts:
        binds_more = not part.binds <= binding.keys()
        if isinstance(part, Atom):
            if binds_more:
                return _join(part, _true_rows(part.leaf, binding, facts), parts, binding)
        elif binds_more or len(parts) == 1:
            rest = [other for other in parts if other is not part]
            if isinstance(part, Junction):
                # It is a disjunction, since conjunctions are flattened into their parts.
                return (([*conjuncts_of(option), *rest], binding) for option in part.parts)
            if part.positive:
                return iter([([*part.parts, *rest], binding)])

    # No fact can supply a value, so every object of the smallest domain is tried.
    unbound = {
        name: domain for part in parts for name, domain in part.free.items() if name not in binding
    }
    name = min(unbound, key=lambda name: len(unbound[name]))
    return ((parts, {**binding, name: value}) for value in unbound[name])


def _is_stored(leaf: Literal | Equal, binding: Binding, facts: Database) -> bool:
    """Tell whether the rows that make the leaf true can be looked up, without deriving any."""
    if isinstance(leaf, Equal):
        return leaf.positive and pattern_of((leaf.left, leaf.right), binding) != (None, None)
    return leaf.positive and not facts.is_derived(leaf.predicate)


def _true_rows(leaf: Literal | Equal, binding: Binding, facts: Database) -> Collection[Row]:
    """Return the values of a positive leaf's terms that fit the binding, and make it true."""
    if isinstance(leaf, Literal):
        return facts.matches(leaf.predicate, pattern_of(leaf.terms, binding))
    sides = pattern_of((leaf.left, leaf.right), binding)
    return [(side, side) for side in sides if side is not None]


def _join(
    atom: Atom, rows: Collection[Row], parts: list[Query], binding: Binding
) -> Iterator[_Node]:
    """Yield a node for each of the atom's rows that agrees with the binding and the domains."""
    rest = [part for part in parts if part is not atom]
    variable_positions = [
        (position, term)
        for position, term in enumerate(own_terms(atom.leaf))
        if isinstance(term, str)
    ]
    for row in rows:
        extended = dict(binding)
        for position, name in variable_positions:
            value = row[position]
            if extended.setdefault(name, value) != value or value not in atom.free[name]:
                break
        else:
            yield rest, extended
