"""Sets of atoms, over-approximated by boxes so that nothing has to be grounded.

A *box* has a domain, its *side*, for each argument of a predicate, and stands for all atoms in the
product of its sides. It forgets which objects go together. In return it stays small however many
atoms it holds, which is what lets the lifted analyses work on tasks that cannot be grounded.
"""

from collections import defaultdict
from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import replace
from typing import Generic, TypeAlias, TypeVar

from qbfc.analysis.relations.tables import select
from qbfc.ir.formula import (
    Domain,
    Equal,
    Formula,
    Literal,
    Term,
    Variable,
    conjuncts,
    ground_row,
    own_terms,
)
from qbfc.ir.lifted import Task
from qbfc.ir.relation import Relation

Box: TypeAlias = tuple[Domain, ...]
Domains: TypeAlias = dict[str, Domain]
"""The objects that each variable or slot can be."""

Item = TypeVar("Item")

_FEW_BOXES = 8
"""Up to this many boxes, to scan them all is faster than to use the index."""


def domains_of(variables: tuple[Variable, ...]) -> Domains:
    return {variable.name: variable.domain for variable in variables}


def restrict_schemas(task: Task, arguments: Sequence[Domains | None]) -> Task:
    """Give each schema's parameters these domains, and drop the schemas that have None."""
    schemas = []
    for schema, domains in zip(task.actions, arguments, strict=True):
        if domains is None:
            continue
        parameters = tuple(Variable(p.name, domains[p.name]) for p in schema.parameters)
        if parameters == schema.parameters:
            schemas.append(schema)
        else:
            schemas.append(replace(schema, parameters=parameters))
    return task.with_actions(schemas)


def box_of(terms: tuple[Term, ...], domains: Mapping[str, Domain]) -> Box:
    """Return the box of all the tuples that the terms can stand for."""
    return tuple([frozenset((t,)) if isinstance(t, int) else domains[t] for t in terms])


def fit_into(box: Box, terms: tuple[Term, ...], domains: Mapping[str, Domain]) -> Domains | None:
    """Return what the variables among the terms can be if the terms are to lie in the box.

    The result is None if they cannot lie in it.
    """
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


class BoxIndex(Generic[Item]):
    """Boxes of one arity, each with some items, which can be searched for overlaps.

    A generated domain has thousands of actions that name objects, and so as many boxes with a side
    of one object. The index finds those by that object.
    """

    def __init__(self) -> None:
        self.items: dict[Box, list[Item]] = {}
        self._by_side: dict[_SideKey, dict[Box, None]] = defaultdict(dict)

    def file(self, box: Box, *items: Item) -> None:
        """Add a box, if it is new, and put the items under it."""
        if box not in self.items:
            self.items[box] = []
            for key in _side_keys(box):
                self._by_side[key][box] = None
        self.items[box] += items

    def cover(self, new: Box) -> bool:
        """Add a box unless another contains it, and say whether it was added.

        The boxes that it contains are dropped, with their items.
        """
        if new in self.items:
            return False
        overlapping = self.overlapping(new)
        if any(_contains(box, new) for box in overlapping):
            return False
        for box in overlapping:
            if _contains(new, box):
                del self.items[box]
                for key in _side_keys(box):
                    del self._by_side[key][box]
        self.file(new)
        return True

    def overlapping(self, box: Box) -> list[Box]:
        """Return the boxes that have a tuple in common with this one."""
        candidates: Collection[Box] = self.items
        if len(candidates) > _FEW_BOXES:
            for position, single_object in _side_keys(box):
                if single_object is None:
                    continue
                with_that_object = self._by_side[position, single_object]
                with_several = self._by_side[position, None]
                if len(with_that_object) + len(with_several) < len(candidates):
                    candidates = [*with_that_object, *with_several]
        # The lifted fixed points spend their time here, and `map` keeps the loop in C.
        return [other for other in candidates if not any(map(frozenset.isdisjoint, box, other))]

    def meeting(self, box: Box) -> list[Item]:
        """Return the items of all boxes that overlap this one."""
        return [item for other in self.overlapping(box) for item in self.items[other]]


_SideKey: TypeAlias = tuple[int, Domain | None]
"""A position, and the side there if it is a single object."""


def _side_keys(box: Box) -> list[_SideKey]:
    return [(position, side if len(side) == 1 else None) for position, side in enumerate(box)]


def _contains(outer: Box, inner: Box) -> bool:
    return all(map(frozenset.issubset, inner, outer))


class PossibleAtoms:
    """The atoms that may be true: those of the initial state, and those within `boxes`.

    Of a predicate that `initial` lacks, any atom may be true.
    """

    def __init__(self, initial: Mapping[str, Relation]) -> None:
        self._initial = initial
        self.boxes = {name: BoxIndex[None]() for name in initial}
        self._initial_columns: dict[tuple[object, ...], list[Domain] | None] = {}

    def narrow(
        self, domains: Domains, condition: Formula, narrowed: Container[Term] | None = None
    ) -> Domains | None:
        """Remove the objects that some conjunct rules out. Return None if none can satisfy it.

        This is arc consistency (Mackworth 1977): an object stays only while each conjunct has a
        possible atom that uses it. If the domains were consistent until the variables in
        `narrowed` shrank, then only the conjuncts about those are looked at first.
        """
        domains = dict(domains)
        parts = [part for part in conjuncts(condition) if isinstance(part, Literal | Equal)]
        terms_of = [own_terms(part) for part in parts]
        # A queue of the parts' numbers. A dict keeps their order and holds each only once.
        pending: dict[int, None] = {}
        for number, terms in enumerate(terms_of):
            if narrowed is None or any(term in narrowed for term in terms):
                pending[number] = None
        while pending:
            number = next(iter(pending))
            supported = self._supported_values(parts[number], domains)
            if supported is None or not all(supported.values()):
                return None
            for name, domain in supported.items():
                if len(domain) < len(domains[name]):
                    domains[name] = domain
                    pending |= {n: None for n, terms in enumerate(terms_of) if name in terms}
            del pending[number]
        return domains if all(domains.values()) else None

    def _supported_values(self, part: Literal | Equal, domains: Domains) -> Domains | None:
        """Return the values with which one conjunct may hold, for the variables it restricts."""
        if isinstance(part, Equal):
            return _values_allowed_by(part, domains)
        if not part.positive or part.predicate not in self._initial:
            return {}
        boxes = self.boxes[part.predicate].overlapping(box_of(part.terms, domains))
        if ground_row(part.terms) is not None:
            is_possible = bool(boxes) or part.terms in self._initial[part.predicate].tuples
            return {} if is_possible else None
        fits = [fit_into(box, part.terms, domains) for box in boxes]
        fits.append(self._fit_into_initial_state(part, domains))
        options = [fit for fit in fits if fit is not None]
        if not options:
            return None
        return {name: frozenset().union(*(fit[name] for fit in options)) for name in options[0]}

    def _fit_into_initial_state(self, atom: Literal, domains: Domains) -> Domains | None:
        """Return what the atom's variables can be if it is to be true in the initial state."""
        variables = {term: domains[term] for term in atom.terms if isinstance(term, str)}
        # Atoms that differ only in the names of their variables share an answer.
        repeats = tuple(atom.terms.index(t) if t in variables else None for t in atom.terms)
        key = (atom.predicate, repeats, box_of(atom.terms, variables))
        if key not in self._initial_columns:
            rows = select(self._initial[atom.predicate].rows, atom.terms, variables)
            found = [frozenset(column) for column in rows.T.tolist()]
            self._initial_columns[key] = found if len(rows) > 0 else None
        columns = self._initial_columns[key]
        return None if columns is None else dict(zip(variables, columns, strict=True))


def _values_allowed_by(test: Equal, domains: Domains) -> Domains:
    left, right = box_of((test.left, test.right), domains)
    allowed = {}
    for term, values, other_values in ((test.left, left, right), (test.right, right, left)):
        if isinstance(term, int):
            continue
        if test.positive:
            allowed[term] = values & other_values
        elif len(other_values) == 1:
            # An inequality rules an object out only if the other side has no alternative.
            allowed[term] = values - other_values
    return allowed
