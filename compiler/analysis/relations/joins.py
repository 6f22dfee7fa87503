"""The compiler's join engine: conjunctive queries over NumPy tables, under a limit of rows.

Grounding, the expansion of quantifiers and the instances of invariants all ask one question: for
which values of some variables can a conjunction hold? A query has *sources*, which list the values
that some of the variables can take together, and *tests*, which only reject values. The sources
are joined one at a time, the most selective first, and each test is applied as soon as its
variables are bound. So the work follows the size of the answer, and not the product of the domains.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbfc.analysis.relations.tables import as_array, select
from qbfc.ir.formula import (
    And,
    Domain,
    Equal,
    Exists,
    Formula,
    Literal,
    Member,
    Or,
    Ordered,
    Term,
    free_names,
)
from qbfc.ir.relation import Table

_KEY_LIMIT = 1 << 62
"""The keys of rows stay below this, so that they fit in 64 signed bits."""


class TooManyRowsError(Exception):
    """A join would have had `rows` rows, which is over its limit."""

    def __init__(self, rows: int) -> None:
        self.rows = rows


@dataclass(frozen=True, eq=False)
class Bindings:
    """A set of assignments to variables: a column for each of `names`, and a row for each one."""

    names: tuple[str, ...]
    rows: Table

    @classmethod
    def of_domain(cls, name: str, domain: Domain) -> "Bindings":
        """Bind one variable to each object of a domain."""
        return cls((name,), as_array(domain)[:, None])

    def column(self, term: Term) -> Table:
        """Return the value of a variable or an object in each row."""
        if isinstance(term, int):
            return np.full(len(self.rows), term, dtype=np.int32)
        return self.rows[:, self.names.index(term)]

    def columns(self, terms: Sequence[Term]) -> Table:
        """Return the values of several terms in each row."""
        table = np.empty((len(self.rows), len(terms)), dtype=np.int32)
        for position, term in enumerate(terms):
            table[:, position] = self.column(term)
        return table


UNIT = Bindings((), np.zeros((1, 0), dtype=np.int32))
"""The one assignment to no variables, from which a join starts."""


def extend(
    start: Bindings,
    domains: Mapping[str, Domain],
    conditions: Sequence[Formula],
    tables: Mapping[str, Table],
    excluded: Mapping[str, Table],
    max_rows: int,
    on_join: Callable[[int], None] | None = None,
) -> Bindings:
    """Extend `start` to all variables of `domains`, in every way that the conditions allow.

    `tables` has the atoms that may be true, and `excluded` those that cannot be false. Literals of
    other predicates and compound conditions are taken to hold, so no answer is ever missed.
    The other arguments are those of `join`.
    """
    sources = []
    tests: list[Formula] = []
    for condition in conditions:
        match condition:
            case Literal(predicate, terms, positive=True) if predicate in tables:
                variables = {term: domains[term] for term in terms if isinstance(term, str)}
                rows = select(tables[predicate], terms, variables)
                sources.append(Bindings(tuple(variables), rows))
            case Literal(predicate, positive=False) if predicate in excluded:
                tests.append(condition)
            case Equal() | Ordered() | Member():
                tests.append(condition)
    return join(
        sources,
        domains,
        max_rows,
        start=start,
        tests=tests,
        maybe_true=tables,
        surely_true=excluded,
        on_join=on_join,
    )


def join(
    sources: Sequence[Bindings],
    domains: Mapping[str, Domain],
    max_rows: int,
    *,
    start: Bindings = UNIT,
    tests: Sequence[Formula] = (),
    maybe_true: Mapping[str, Table] = {},
    surely_true: Mapping[str, Table] = {},
    on_join: Callable[[int], None] | None = None,
) -> Bindings:
    """Return the bindings of all of `domains` that agree with every source and may pass every test.

    The tests read the atoms in `maybe_true` and `surely_true`. Before two tables are joined,
    `on_join` is told how many rows that will give, and past `max_rows` it raises TooManyRowsError.
    """
    covered = {name for source in (start, *sources) for name in source.names}
    unjoined = list(sources)
    for name, domain in domains.items():
        if name not in covered:
            unjoined.append(Bindings.of_domain(name, domain))
    untested = [(test, free_names(test) & domains.keys()) for test in tests]

    def check_size(rows: int) -> None:
        if on_join:
            on_join(rows)
        if rows > max_rows:
            raise TooManyRowsError(rows)

    result = start
    while True:
        bound = set(result.names)
        for test, names in untested:
            # A compound test can fail before all its variables are bound.
            if names <= bound or isinstance(test, Or | Exists):
                passes = _may_hold(test, result, maybe_true, surely_true)
                result = Bindings(result.names, result.rows[passes])
        untested = [(test, names) for test, names in untested if not names <= bound]
        if len(result.rows) == 0:
            return Bindings(tuple(domains), np.zeros((0, len(domains)), dtype=np.int32))
        if not unjoined:
            return result
        fan_outs = [_fan_out(source, bound, domains) for source in unjoined]
        most_selective = unjoined.pop(fan_outs.index(min(fan_outs)))
        result = _join_two(result, most_selective, check_size)


def _fan_out(source: Bindings, bound: set[str], domains: Mapping[str, Domain]) -> float:
    """Estimate how many rows of the source go with each row so far, if values are spread evenly."""
    shared = [name for name in source.names if name in bound]
    if len(shared) == len(source.names):
        return 0.0  # It binds nothing new, so it can only remove rows.
    rows = float(len(source.rows))
    for name in shared:
        distinct_values = min(len(domains[name]), len(source.rows))
        rows /= max(1, distinct_values)
    return rows


def _may_hold(
    test: Formula,
    bindings: Bindings,
    maybe_true: Mapping[str, Table],
    surely_true: Mapping[str, Table],
) -> NDArray[np.bool_]:
    """Say for each row whether the test may hold. What cannot be decided is taken to hold."""
    passes: NDArray[np.bool_] = np.ones(len(bindings.rows), dtype=bool)
    match test:
        case And(parts):
            for part in parts:
                passes &= _may_hold(part, bindings, maybe_true, surely_true)
        case Or(parts):
            passes[:] = False
            for part in parts:
                passes |= _may_hold(part, bindings, maybe_true, surely_true)
        case Exists(_, body):
            passes = _may_hold(body, bindings, maybe_true, surely_true)
        case _ if not free_names(test).issubset(bindings.names):
            pass
        case Equal(left, right, positive):
            passes = (bindings.column(left) == bindings.column(right)) == positive
        case Ordered(left, right):
            passes = bindings.column(left) <= bindings.column(right)
        case Member(term, domain, positive):
            passes = np.isin(bindings.column(term), as_array(domain)) == positive
        case Literal(predicate, terms, positive=True) if predicate in maybe_true:
            passes = np.isin(*_row_keys(bindings.columns(terms), maybe_true[predicate]))
        case Literal(predicate, terms, positive=False) if predicate in surely_true:
            passes = ~np.isin(*_row_keys(bindings.columns(terms), surely_true[predicate]))
    return passes


def _row_keys(left: Table, right: Table) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Give each row of two tables a number, so that just the equal rows have equal numbers."""
    rows = np.concatenate((left, right))
    base = int(rows.max(initial=0)) + 1
    keys = np.zeros(len(rows), dtype=np.int64)
    key_bound = 1
    # A row is read as the digits of a number in that base.
    for column in rows.T:
        if key_bound * base >= _KEY_LIMIT:
            # Another digit might overflow, so the keys so far are replaced by their ranks.
            _, keys = np.unique(keys, return_inverse=True)
            key_bound = len(rows)
        keys = keys * base + column
        key_bound *= base
    return keys[: len(left)], keys[len(left) :]


def _join_two(left: Bindings, right: Bindings, check_size: Callable[[int], None]) -> Bindings:
    """Return the natural join of two tables, by sorting the right one and searching in it."""
    if left is UNIT:
        check_size(len(right.rows))
        return right
    shared = [name for name in right.names if name in left.names]
    new = [name for name in right.names if name not in shared]
    left_keys, right_keys = _row_keys(left.columns(shared), right.columns(shared))

    # In sorted order, the partners of each left row are one run of right rows.
    order = np.argsort(right_keys, kind="stable")
    sorted_keys = right_keys[order]
    run_starts = sorted_keys.searchsorted(left_keys, side="left")
    run_lengths = sorted_keys.searchsorted(left_keys, side="right") - run_starts
    total = int(run_lengths.sum())
    check_size(total)

    # The result has those runs one after another. Each is shifted from where it starts there.
    result_starts = run_lengths.cumsum() - run_lengths
    partners = order[np.arange(total) + (run_starts - result_starts).repeat(run_lengths)]
    rows = np.hstack((left.rows.repeat(run_lengths, axis=0), right.columns(new)[partners]))
    return Bindings((*left.names, *new), rows)
