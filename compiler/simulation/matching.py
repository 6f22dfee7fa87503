"""Evaluates queries in a state, by a backtracking search in which facts bind the variables."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from typing import Protocol, TypeAlias

from qbfc.ir.formula import Equal, Literal, Term, Variable
from qbfc.ir.relation import Row
from qbfc.simulation.queries import Atom, Junction, Query, Witness, conjuncts_of

Binding: TypeAlias = Mapping[str, int]
Pattern: TypeAlias = tuple[int | None, ...]
"""A row in which None stands for any object."""

_Node: TypeAlias = tuple[Sequence[Query], Binding]


class World(Protocol):
    def is_derived(self, predicate: str) -> bool: ...

    def matches(self, predicate: str, pattern: Pattern) -> Collection[Row]: ...


def pattern_of(terms: Sequence[Term], binding: Binding) -> Pattern:
    return tuple([binding.get(term) if isinstance(term, str) else term for term in terms])


def holds(query: Query, binding: Binding, world: World) -> bool:
    """`binding` has a value for every free variable."""
    if isinstance(query, Atom):
        leaf = query.leaf
        if isinstance(leaf, Equal):
            left, right = pattern_of((leaf.left, leaf.right), binding)
            return (left == right) == leaf.positive
        return bool(world.matches(leaf.predicate, pattern_of(leaf.terms, binding))) == leaf.positive
    if isinstance(query, Witness):
        return (next(_search(query.parts, binding, world), None) is not None) == query.positive
    for part in query.parts:
        if holds(part, binding, world) != query.needs_all:
            return not query.needs_all
    return query.needs_all


def solutions(
    query: Query, variables: Sequence[Variable], binding: Binding, world: World
) -> Iterator[Binding]:
    """Each extension of `binding` to `variables` that makes the query hold, once."""
    if not variables:
        if holds(query, binding, world):
            yield binding
        return
    names = [variable.name for variable in variables]
    seen: set[Row] = set()
    for found in _search(conjuncts_of(query), binding, world):
        choices = [(found[v.name],) if v.name in found else v.domain for v in variables]
        for row in product(*choices):
            if row not in seen:
                seen.add(row)
                yield {**binding, **dict(zip(names, row, strict=True))}


def _search(parts: Sequence[Query], binding: Binding, world: World) -> Iterator[Binding]:
    """Bindings under which all parts hold, whatever the variables that they leave out."""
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
            elif not holds(part, binding, world):
                break
        else:
            if undecided:
                stack.append(_branch(undecided, binding, world))
            else:
                yield binding


def _branch(parts: list[Query], binding: Binding, world: World) -> Iterator[_Node]:
    """Split on the stored facts that match least; else on what leads to facts; else on a domain."""
    stored = [
        (atom, _rows(atom.leaf, binding, world))
        for atom in parts
        if isinstance(atom, Atom) and _is_stored(atom.leaf, binding, world)
    ]
    if stored:
        return _join(*min(stored, key=lambda match: len(match[1])), parts, binding)
    for part in parts:
        binds = not part.binds <= binding.keys()
        if isinstance(part, Atom):
            if binds:
                return _join(part, _rows(part.leaf, binding, world), parts, binding)
        elif binds or len(parts) == 1:
            rest = [other for other in parts if other is not part]
            if isinstance(part, Junction):
                return (([*conjuncts_of(option), *rest], binding) for option in part.parts)
            if part.positive:
                return iter([([*part.parts, *rest], binding)])
    unbound = [item for part in parts for item in part.free.items() if item[0] not in binding]
    name, domain = min(unbound, key=lambda item: len(item[1]))
    return ((parts, {**binding, name: value}) for value in domain)


def _is_stored(leaf: Literal | Equal, binding: Binding, world: World) -> bool:
    """Whether the rows that make the leaf true can be had for nothing."""
    if isinstance(leaf, Equal):
        return leaf.positive and pattern_of((leaf.left, leaf.right), binding) != (None, None)
    return leaf.positive and not world.is_derived(leaf.predicate)


def _rows(leaf: Literal | Equal, binding: Binding, world: World) -> Collection[Row]:
    if isinstance(leaf, Literal):
        return world.matches(leaf.predicate, pattern_of(leaf.terms, binding))
    sides = pattern_of((leaf.left, leaf.right), binding)
    return [(side, side) for side in sides if side is not None]


def _join(
    atom: Atom, rows: Collection[Row], parts: list[Query], binding: Binding
) -> Iterator[_Node]:
    leaf = atom.leaf
    terms = leaf.terms if isinstance(leaf, Literal) else (leaf.left, leaf.right)
    rest = [part for part in parts if part is not atom]
    places = [(place, term) for place, term in enumerate(terms) if isinstance(term, str)]
    for row in rows:
        extended = dict(binding)
        for place, name in places:
            value = row[place]
            if extended.setdefault(name, value) != value or value not in atom.free[name]:
                break
        else:
            yield rest, extended
