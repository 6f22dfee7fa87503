"""Reads and writes of the state, once their guards and conditions have become circuit literals."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from qbfc.analysis.relations.boxes import Box, BoxIndex
from qbfc.ir.constraints import Access
from qbfc.ir.formula import Literal


class ActiveAccess(NamedTuple):
    """A read or a write in the circuit of a stage."""

    access: Access
    active: int
    """A literal of the stage's template that is true if the access takes place."""
    box: Box
    """For each argument of the atom, the objects that it can be."""

    @property
    def literal(self) -> Literal:
        return self.access.literal

    @property
    def predicate(self) -> str:
        return self.access.literal.predicate

    @property
    def is_quantified(self) -> bool:
        """Whether it stands under a `forall` of the task, and so touches many atoms at once."""
        return bool(self.access.variables)


def index_by_predicate(accesses: Iterable[ActiveAccess]) -> dict[str, BoxIndex[ActiveAccess]]:
    """Index accesses so that those whose boxes overlap a given box are found quickly.

    A predicate without accesses gets an empty index when it is looked up.
    """
    indexes: dict[str, BoxIndex[ActiveAccess]] = defaultdict(BoxIndex)
    for access in accesses:
        indexes[access.predicate].file(access.box, access)
    return indexes
