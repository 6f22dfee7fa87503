"""Queries on NumPy tables of objects."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from qbfc.ir.formula import Domain, Term
from qbfc.ir.relation import Table

Column = TypeVar("Column")


@lru_cache(maxsize=1024)
def as_array(domain: Domain) -> Table:
    return np.array(sorted(domain), dtype=np.int32)


@lru_cache(maxsize=1024)
def _indicator(domain: Domain) -> NDArray[np.bool_]:
    # One false entry at the end answers for every larger object.
    indicator = np.zeros(max(domain, default=0) + 2, dtype=bool)
    indicator[as_array(domain)] = True
    return indicator


def select(rows: Table, pattern: Sequence[int | Column], domains: Mapping[Column, Domain]) -> Table:
    """The rows that fit a pattern of objects and unknowns, with a column for each of `domains`."""
    fits = np.ones(len(rows), dtype=bool)
    first: dict[Column, int] = {}
    for position, term in enumerate(pattern):
        if isinstance(term, int):
            fits &= rows[:, position] == term
        elif first.setdefault(term, position) != position:
            fits &= rows[:, position] == rows[:, first[term]]
        else:
            fits &= _indicator(domains[term]).take(rows[:, position], mode="clip")
    return rows[fits][:, [first[column] for column in domains]]


def product(domains: Sequence[Domain]) -> Table:
    rows = np.zeros((1, 0), dtype=np.int32)
    for values in map(as_array, domains):
        rows = np.column_stack((np.repeat(rows, len(values), axis=0), np.tile(values, len(rows))))
    return rows


def instances(terms: Sequence[Term], box: Sequence[Domain]) -> Table:
    """The rows within a box that repeat an object wherever the terms repeat a variable."""
    domains = dict(zip(terms, box, strict=True))
    return product(list(domains.values()))[:, [list(domains).index(term) for term in terms]]
