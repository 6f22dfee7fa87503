"""Sets of atoms over-approximated by boxes: products of one domain for each argument."""

from collections.abc import Container, Mapping
from dataclasses import replace
from typing import TypeAlias

from qbfc.ir.formula import Domain, Equal, Formula, Literal, Term, Variable, conjuncts, own_terms
from qbfc.ir.lifted import Action
from qbfc.ir.relation import Relation
from qbfc.tables import select

Box: TypeAlias = tuple[Domain, ...]
Domains: TypeAlias = dict[str, Domain]


def domains_of(variables: tuple[Variable, ...]) -> Domains:
    return {variable.name: variable.domain for variable in variables}


def with_domains(action: Action, domains: Domains) -> Action:
    return replace(
        action, parameters=tuple(Variable(p.name, domains[p.name]) for p in action.parameters)
    )


def box_of(terms: tuple[Term, ...], domains: Mapping[str, Domain]) -> Box:
    return tuple(frozenset((term,)) if isinstance(term, int) else domains[term] for term in terms)


def add_box(boxes: list[Box], new: Box) -> bool:
    """Keep the list free of boxes that another contains. Tells whether it changed."""
    if any(all(map(frozenset.issubset, new, box)) for box in boxes):
        return False
    boxes[:] = [box for box in boxes if not all(map(frozenset.issubset, box, new))] + [new]
    return True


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
        self.boxes: dict[str, list[Box]] = {name: [] for name in initial}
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
        fits = (fit_into(box, part.terms, domains) for box in self.boxes[part.predicate])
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
