"""Sets of atoms, over-approximated by boxes so that nothing has to be grounded.

A *box* has a domain, its *side*, for each argument of a predicate, and stands for all atoms in the
product of its sides. It forgets which objects go together. In return it stays small however many
atoms it holds, which is what lets the lifted analyses work on tasks that cannot be grounded.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Generic, TypeAlias, TypeGuard, TypeVar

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
from qbfc.ir.lifted import Action, Task
from qbfc.ir.relation import Relation

Box: TypeAlias = tuple[Domain, ...]
Domains: TypeAlias = dict[str, Domain]
"""The objects that each variable or slot can be."""

Use: TypeAlias = tuple[Literal, tuple[Variable, ...]]
"""A literal of a schema, and the variables that it has beyond the parameters."""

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
        if domains == domains_of(schema.parameters):
            schemas.append(schema)
        else:
            parameters = tuple(Variable(p.name, domains[p.name]) for p in schema.parameters)
            schemas.append(replace(schema, parameters=parameters))
    return task.with_actions(schemas)


def box_of(terms: tuple[Term, ...], domains: Mapping[str, Domain]) -> Box:
    """Return the box of all the tuples that the terms can stand for."""
    return tuple([_only(t) if isinstance(t, int) else domains[t] for t in terms])


@cache
def _only(number: int) -> Domain:
    """Return the domain of one object. It is shared, so that boxes hash and compare quickly."""
    return frozenset((number,))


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
        self._covered: set[Box] = set()
        """The boxes that `cover` was given. Each lies within some box from then on."""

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
        if new in self._covered or new in self.items:
            return False
        self._covered.add(new)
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


class SchemaIndex:
    """Finds schemas by the literals that they use. `uses` says which literals count."""

    def __init__(self, schemas: Iterable[Action], uses: Callable[[Action], Iterable[Use]]) -> None:
        # In a generated domain thousands of schemas have the same parameters, and the same
        # literals. Those are grouped first, so that each box is made only once.
        users: dict[tuple[Variable, ...], dict[Use, list[int]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for number, schema in enumerate(schemas):
            users_of = users[schema.parameters]
            for use in uses(schema):
                users_of[use].append(number)
        self._indices: dict[tuple[str, bool], BoxIndex[int]] = defaultdict(BoxIndex)
        for parameters, users_of in users.items():
            domains = domains_of(parameters)
            for ((predicate, terms, positive), variables), numbers in users_of.items():
                box = box_of(terms, domains | domains_of(variables) if variables else domains)
                self._indices[predicate, positive].file(box, *numbers)

    def meeting(self, literal: Literal, box: Box) -> list[int]:
        """Return the numbers of the schemas that use this predicate and sign within the box."""
        return self._indices[literal.predicate, literal.positive].meeting(box)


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
        self._settled: set[Formula] = set()
        """Ground atoms that were found possible. Atoms are only ever added, so they stay so."""
        self._unrestricting: set[tuple[Literal, Box]] = set()
        """Likewise the atoms with variables that were found to support all values of a box."""
        self._initial_columns: dict[tuple[object, ...], list[Domain] | None] = {}

    def is_settled(self, atom: Literal) -> bool:
        """Say whether the atom is ground, and has been found possible already."""
        return atom in self._settled

    def narrow(
        self, domains: Domains, condition: Formula, narrowed: Container[Term] | None = None
    ) -> Domains | None:
        """Remove the objects that some conjunct rules out. Return None if none can satisfy it.

        This is arc consistency (Mackworth 1977): an object stays only while each conjunct has a
        possible atom that uses it. If the domains were consistent until the variables in
        `narrowed` shrank, then only the conjuncts about those are looked at first.
        """
        parts = []
        for part in conjuncts(condition):
            if part in self._settled or not self._may_restrict(part):
                continue
            if isinstance(part, Equal) or ground_row(part.terms) is None:
                parts.append(part)
            elif narrowed is None and not self._settle(part):
                return None
        domains = dict(domains)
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

    def _may_restrict(self, part: Formula) -> TypeGuard[Literal | Equal]:
        if isinstance(part, Literal):
            return part.positive and part.predicate in self._initial
        return isinstance(part, Equal)

    def _settle(self, atom: Literal) -> bool:
        """Say whether a ground atom is possible, and if so, remember that."""
        is_initial = atom.terms in self._initial[atom.predicate].tuples
        if is_initial or self.boxes[atom.predicate].overlapping(box_of(atom.terms, {})):
            self._settled.add(atom)
            return True
        return False

    def _supported_values(self, part: Literal | Equal, domains: Domains) -> Domains | None:
        """Return the values with which one conjunct may hold, for the variables it restricts."""
        if isinstance(part, Equal):
            return _values_allowed_by(part, domains)
        box = box_of(part.terms, domains)
        if (part, box) in self._unrestricting:
            return {}
        variables = {term: domains[term] for term in part.terms if isinstance(term, str)}
        supported = self._fit_into_possible_atoms(part, variables, box)
        if supported == variables:
            self._unrestricting.add((part, box))
            return {}
        return supported

    def _fit_into_possible_atoms(
        self, atom: Literal, variables: Domains, box: Box
    ) -> Domains | None:
        """Return what the atom's variables can be if it is to be true in some state."""
        supported = self._fit_into_initial_state(atom, variables, box)
        if supported == variables:
            return supported
        for other in self.boxes[atom.predicate].overlapping(box):
            fitted = fit_into(other, atom.terms, variables)
            if fitted == variables:
                return fitted
            if supported is None:
                supported = fitted
            elif fitted is not None:
                supported = {name: supported[name] | fitted[name] for name in variables}
        return supported

    def _fit_into_initial_state(
        self, atom: Literal, variables: Domains, box: Box
    ) -> Domains | None:
        """Return what the atom's variables can be if it is to be true in the initial state."""
        # Atoms that differ only in the names of their variables share an answer.
        repeats = tuple([atom.terms.index(t) if t in variables else None for t in atom.terms])
        key = (atom.predicate, repeats, box)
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
