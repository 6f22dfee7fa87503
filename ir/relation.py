"""Sets of object tuples, held as NumPy tables."""

from collections.abc import Iterable
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Row: TypeAlias = tuple[int, ...]
"""A tuple of objects, by their numbers."""

Table: TypeAlias = NDArray[np.int32]
"""A two-dimensional array with a tuple of objects in each row."""


class Relation:
    """An immutable set of tuples. Use `in` or `tuples`; `rows` has them as a NumPy table."""

    def __init__(self, rows: Table) -> None:
        self.rows = unique_rows(rows)

    @classmethod
    def of(cls, arity: int, tuples: Iterable[Row]) -> "Relation":
        """The relation that holds these tuples of object numbers."""
        listed = list(tuples)
        return cls(np.array(listed, dtype=np.int32).reshape(len(listed), arity))

    @property
    def arity(self) -> int:
        return int(self.rows.shape[1])

    @cached_property
    def tuples(self) -> frozenset[Row]:
        return frozenset(map(tuple, self.rows.tolist()))

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, row: Row) -> bool:
        return row in self.tuples

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Relation) and np.array_equal(self.rows, other.rows)

    def __hash__(self) -> int:
        # The shape is enough to tell most relations apart, and reads no row.
        return hash(self.rows.shape)


def unique_rows(rows: Table) -> Table:
    """The distinct rows in lexicographic order; several times faster than `np.unique`."""
    if len(rows) < 2 or rows.shape[1] == 0:
        # There is at most one distinct row, since rows without columns are all equal.
        return rows[:1]
    # `lexsort` takes its last key as the most significant.
    ordered: Table = rows[np.lexsort(rows.T[::-1])]
    is_new = np.ones(len(ordered), dtype=bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    return ordered[is_new]
