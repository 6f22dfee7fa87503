"""Operations on single tables: NumPy arrays with a row of object numbers for each tuple."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from qbfc.ir.formula import Domain, Term
from qbfc.ir.relation import Row, Table

Unknown = TypeVar("Unknown")
"""Whatever stands for a variable in a pattern. It is anything but an `int`, which is an object."""

_CACHED_DOMAINS = 1024
"""A task has few distinct domains, and the joins ask for the same ones again and again."""


@lru_cache(maxsize=_CACHED_DOMAINS)
def as_array(domain: Domain) -> Table:
    """Return the objects of a domain in ascending order."""
    return np.array(sorted(domain), dtype=np.int32)


@lru_cache(maxsize=_CACHED_DOMAINS)
def _indicator(domain: Domain) -> NDArray[np.bool_]:
    """Return an array that says for each object whether it is in the domain."""
    # One false entry at the end answers for every larger object, since lookups are clipped.
    indicator = np.zeros(max(domain, default=0) + 2, dtype=bool)
    indicator[as_array(domain)] = True
    return indicator


def select(
    rows: Table, pattern: Sequence[int | Unknown], domains: Mapping[Unknown, Domain]
) -> Table:
    """Return the values that the unknowns of a pattern take in the rows that match it.

    A row matches if it has the pattern's objects, gives each unknown a value from its domain, and
    repeats that value wherever the unknown is repeated. The result has a column for each unknown,
    in the order of `domains`.
    """
    matches = np.ones(len(rows), dtype=bool)
    first_position: dict[Unknown, int] = {}
    for position, term in enumerate(pattern):
        column = rows[:, position]
        if isinstance(term, int):
            matches &= column == term
        elif term in first_position:
            matches &= column == rows[:, first_position[term]]
        else:
            first_position[term] = position
            matches &= _indicator(domains[term]).take(column, mode="clip")
    return rows[matches][:, [first_position[unknown] for unknown in domains]]


def product(domains: Sequence[Domain]) -> Table:
    """Return the Cartesian product of the domains, in lexicographic order."""
    rows = np.zeros((1, 0), dtype=np.int32)
    for domain in domains:
        values = as_array(domain)
        rows = np.column_stack((np.repeat(rows, len(values), axis=0), np.tile(values, len(rows))))
    return rows


def instances(terms: Sequence[Term], box: Sequence[Domain]) -> Table:
    """Return the rows within a box that repeat an object wherever the terms repeat a variable.

    A box has a domain for each position. Positions with the same term must have the same domain.
    """
    domain_of = dict(zip(terms, box, strict=True))
    distinct_terms = list(domain_of)
    rows = product(list(domain_of.values()))
    return rows[:, [distinct_terms.index(term) for term in terms]]


class IndexedTable:
    """A table that finds the rows with given objects at given positions without a scan."""

    def __init__(self, rows: Table) -> None:
        self._rows = rows
        self._indices: dict[tuple[int, ...], dict[Row, list[int]]] = {}
        """For some positions: the numbers of the rows, by the objects at those positions."""

    def rows_with(self, objects: Mapping[int, int]) -> Table:
        """Return the rows that have `objects[position]` at each of those positions."""
        if not objects:
            return self._rows
        return self._rows[self._index(tuple(objects)).get(tuple(objects.values()), [])]

    def has_row_with(self, objects: Mapping[int, int]) -> bool:
        return tuple(objects.values()) in self._index(tuple(objects))

    def _index(self, positions: tuple[int, ...]) -> dict[Row, list[int]]:
        if positions not in self._indices:
            index = defaultdict(list)
            for number, key in enumerate(self._rows[:, positions].tolist()):
                index[tuple(key)].append(number)
            self._indices[positions] = index
        return self._indices[positions]
