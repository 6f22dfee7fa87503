"""Reads and writes, once their guards and conditions have become literals."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from qbfc.analysis.relations.boxes import BoxIndex
from qbfc.ir.constraints import Access
from qbfc.ir.formula import Domain


class ActiveAccess(NamedTuple):
    """An access that applies when `active` is true, and whose atom lies within `box`."""

    access: Access
    active: int
    box: tuple[Domain, ...]

    @property
    def predicate(self) -> str:
        return self.access.literal.predicate


def by_atom(accesses: Iterable[ActiveAccess]) -> dict[str, BoxIndex[ActiveAccess]]:
    """For finding the accesses that can touch the same atom as another."""
    index: dict[str, BoxIndex[ActiveAccess]] = defaultdict(BoxIndex)
    for use in accesses:
        index[use.predicate].file(use.box, use)
    return index
