"""Sets of atoms over-approximated by boxes: products of one domain for each argument."""

from collections import defaultdict
from collections.abc import Collection, Container, Mapping
from dataclasses import replace
from typing import Generic, TypeAlias, TypeVar

from qbfc.analysis.relations.tables import select
from qbfc.ir.formula import Domain, Equal, Formula, Literal, Term, Variable, conjuncts, own_terms
from qbfc.ir.lifted import Action
from qbfc.ir.relation import Relation

Box: TypeAlias = tuple[Domain, ...]
Domains: TypeAlias = dict[str, Domain]
Item = TypeVar("Item")

_FEW = 8


def domains_of(variables: tuple[Variable, ...]) -> Domains:
    return {variable.name: variable.domain for variable in variables}


def with_domains(action: Action, domains: Domains) -> Action:
    parameters = tuple(Variable(p.name, domains[p.name]) for p in action.parameters)
    return action if parameters == action.parameters else replace(action, parameters=parameters)


def box_of(terms: tuple[Term, ...], domains: Mapping[str, Domain]) -> Box:
    return tuple([frozenset((t,)) if isinstance(t, int) else domains[t] for t in terms])


class BoxIndex(Generic[Item]):
    """Items filed under boxes of one arity. Large domains name objects, so those are indexed."""

    def __init__(self) -> None:
        self.items: dict[Box, list[Item]] = {}
        self._by_side: dict[tuple[int, Domain | None], dict[Box, None]] = defaultdict(dict)
        """By position and single object, or None for a side with several."""

    def file(self, box: Box, *items: Item) -> None:
        if box not in self.items:
            self.items[box] = []
            for key in _keys(box):
                self._by_side[key][box] = None
        self.items[box] += items

    def cover(self, new: Box) -> bool:
        """Add a box unless another contains it, and drop those that it contains."""
        if new in self.items:
            return False
        near = self.overlapping(new)
        if any(all(map(frozenset.issubset, new, box)) for box in near):
            return False
        for box in near:
            if all(map(frozenset.issubset, box, new)):
                del self.items[box]
                for key in _keys(box):
                    del self._by_side[key][box]
        self.file(new)
        return True

    def overlapping(self, box: Box) -> list[Box]:
        near: Collection[Box] = self.items
        for position, side in _keys(box) if len(near) > _FEW else ():
            narrow, wide = self._by_side[position, side], self._by_side[position, None]
            if side and len(narrow) + len(wide) < len(near):
                near = [*narrow, *wide]
        return [other for other in near if not any(map(frozenset.isdisjoint, box, other))]

    def meeting(self, box: Box) -> list[Item]:
        return [item for other in self.overlapping(box) for item in self.items[other]]


def _keys(box: Box) -> list[tuple[int, Domain | None]]:
    return [(position, side if len(side) == 1 else None) for position, side in enumerate(box)]


def fit_into(box: Box, terms: tuple[Term, ...], domains: Mapping[str, Domain]) -> Domains | None:
    """What the variables among the terms can be if the terms lie in the box."""
    fitted: Domains = {}
    for term, side in zip(terms, box, strict=True):
        if isinstance(term, int):
            if term not in side:
                return None
        else:
            fitted[term] = fitted.get(term, domains[term]) & side
            if not fitted[term]:
                return None
    return fitted


class PossibleAtoms:
    """The atoms that may be true: initial ones, and those in `boxes`. Other predicates are open."""

    def __init__(self, initial: Mapping[str, Relation]) -> None:
        self._initial = initial
        self.boxes = {name: BoxIndex[None]() for name in initial}
        self._projections: dict[tuple[object, ...], list[Domain] | None] = {}

    def narrow(
        self, domains: Domains, condition: Formula, narrowed: Container[Term] | None = None
    ) -> Domains | None:
        """Remove objects that some conjunct rules out; None if it cannot hold at all.

        If only some variables have been `narrowed` since the last time, start from those.
        """
        domains = dict(domains)
        parts = [(p, own_terms(p)) for p in conjuncts(condition) if isinstance(p, Literal | Equal)]
        pending = {
            number: None
            for number, (_, terms) in enumerate(parts)
            if narrowed is None or any(term in narrowed for term in terms)
        }
        while pending:
            number = next(iter(pending))
            supported = self._support(parts[number][0], domains)
            if supported is None or not all(supported.values()):
                return None
            for name, domain in supported.items():
                if len(domain) < len(domains[name]):
                    domains[name] = domain
                    pending |= {n: None for n, (_, terms) in enumerate(parts) if name in terms}
            del pending[number]
        return domains if all(domains.values()) else None

    def _support(self, part: Literal | Equal, domains: Domains) -> Domains | None:
        if isinstance(part, Equal):
            return _equality_support(part, domains)
        if not part.positive or part.predicate not in self._initial:
            return {}
        near = self.boxes[part.predicate].overlapping(box_of(part.terms, domains))
        if str not in map(type, part.terms):
            return {} if near or part.terms in self._initial[part.predicate].tuples else None
        fits = (fit_into(box, part.terms, domains) for box in near)
        options = [fit for fit in (*fits, self._initially(part, domains)) if fit is not None]
        if not options:
            return None
        return {name: frozenset().union(*(o[name] for o in options)) for name in options[0]}

    def _initially(self, atom: Literal, domains: Domains) -> Domains | None:
        own = {term: domains[term] for term in atom.terms if isinstance(term, str)}
        shape = tuple(atom.terms.index(term) if term in own else None for term in atom.terms)
        key = (atom.predicate, shape, box_of(atom.terms, own))
        if key not in self._projections:
            rows = select(self._initial[atom.predicate].rows, atom.terms, own)
            self._projections[key] = list(map(frozenset, rows.T.tolist())) if len(rows) else None
        columns = self._projections[key]
        return None if columns is None else dict(zip(own, columns, strict=True))


def _equality_support(test: Equal, domains: Domains) -> Domains:
    terms = (test.left, test.right)
    sides = box_of(terms, domains)
    return {
        term: own & other if test.positive else own - other
        for term, own, other in zip(terms, sides, reversed(sides), strict=True)
        if isinstance(term, str) and (test.positive or len(other) == 1)
    }
