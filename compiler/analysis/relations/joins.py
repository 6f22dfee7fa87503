"""Conjunctive queries over NumPy tables, under a budget of rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbfc.analysis.relations.tables import as_array, select
from qbfc.ir.formula import Domain, Equal, Formula, Literal, Member, Ordered, Term, free_names
from qbfc.ir.relation import Table


class TooManyRowsError(Exception):
    def __init__(self, rows: int) -> None:
        self.rows = rows


@dataclass(frozen=True)
class Bindings:
    names: tuple[str, ...]
    rows: Table

    def column(self, term: Term) -> Table:
        if isinstance(term, int):
            return np.full(len(self.rows), term, dtype=np.int32)
        return self.rows[:, self.names.index(term)]

    def columns(self, terms: Sequence[Term]) -> Table:
        return np.column_stack([self.rows[:, :0], *map(self.column, terms)])


UNIT = Bindings((), np.zeros((1, 0), dtype=np.int32))


def extend(
    start: Bindings,
    domains: Mapping[str, Domain],
    conditions: Sequence[Formula],
    tables: Mapping[str, Table],
    excluded: Mapping[str, Table],
    max_rows: int,
) -> Bindings:
    """Bind all of `domains` in every way that the conditions allow, as far as they are simple.

    A positive literal must be in `tables`, and a negative one not in `excluded`.
    """
    sources, filters = [], []
    for condition in conditions:
        if isinstance(condition, Literal) and condition.positive and condition.predicate in tables:
            own = {t: domains[t] for t in condition.terms if isinstance(t, str)}
            sources.append(
                Bindings(tuple(own), select(tables[condition.predicate], condition.terms, own))
            )
        elif isinstance(condition, Equal | Ordered | Member) or (
            isinstance(condition, Literal)
            and not condition.positive
            and condition.predicate in excluded
        ):
            filters.append((free_names(condition), condition))
    covered = {name for source in (start, *sources) for name in source.names}
    sources += [
        Bindings((n,), as_array(d)[:, None]) for n, d in domains.items() if n not in covered
    ]
    result = start
    while True:
        for _, condition in (f for f in filters if f[0] <= set(result.names)):
            result = Bindings(result.names, result.rows[_passes(result, condition, excluded)])
        filters = [f for f in filters if not f[0] <= set(result.names)]
        if not len(result.rows):
            return Bindings(tuple(domains), np.zeros((0, len(domains)), dtype=np.int32))
        if not sources:
            return result
        best = min(range(len(sources)), key=lambda i: _fan_out(sources[i], result, domains))
        result = _join(result, sources.pop(best), max_rows)


def _fan_out(source: Bindings, bound: Bindings, domains: Mapping[str, Domain]) -> float:
    """About how many rows of the source go with each row so far."""
    rows = float(len(source.rows))
    shared = [name for name in source.names if name in bound.names]
    for name in shared:
        rows /= max(1, min(len(domains[name]), len(source.rows)))
    return 0.0 if len(shared) == len(source.names) else rows


def _passes(
    bindings: Bindings, condition: Formula, excluded: Mapping[str, Table]
) -> NDArray[np.bool_]:
    result: NDArray[np.bool_]
    match condition:
        case Equal(left, right, positive):
            result = (bindings.column(left) == bindings.column(right)) == positive
        case Ordered(left, right):
            result = bindings.column(left) <= bindings.column(right)
        case Member(term, domain, positive):
            result = np.isin(bindings.column(term), as_array(domain)) == positive
        case Literal(predicate, terms):
            result = ~np.isin(*_keys(bindings.columns(terms), excluded[predicate]))
    return result


def _keys(left: Table, right: Table) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """A number for each row, the same for equal rows of either table."""
    rows = np.concatenate((left, right))
    base = int(rows.max(initial=0)) + 1
    keys, bound = np.zeros(len(rows), dtype=np.int64), 1
    for column in rows.T:
        if bound * base >= 1 << 62:
            keys, bound = np.unique(keys, return_inverse=True)[1], len(rows)
        keys, bound = keys * base + column, bound * base
    return keys[: len(left)], keys[len(left) :]


def _join(left: Bindings, right: Bindings, max_rows: int) -> Bindings:
    shared = [name for name in right.names if name in left.names]
    new = [name for name in right.names if name not in shared]
    left_keys, right_keys = _keys(left.columns(shared), right.columns(shared))
    order = np.argsort(right_keys, kind="stable")
    starts = np.searchsorted(right_keys[order], left_keys, side="left")
    counts = np.searchsorted(right_keys[order], left_keys, side="right") - starts
    total = int(counts.sum())
    if total > max_rows:
        raise TooManyRowsError(total)
    partners = order[np.arange(total) + np.repeat(starts - (np.cumsum(counts) - counts), counts)]
    rows = np.hstack((np.repeat(left.rows, counts, axis=0), right.columns(new)[partners]))
    return Bindings((*left.names, *new), rows)
