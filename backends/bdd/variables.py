"""Finite-domain variables, each of which packs atoms that exclude each other.

If at most one of n atoms is true, about log n bits can say which. That makes BDDs far smaller than
a bit for each atom does (Edelkamp and Helmert, "Exhibiting Knowledge in Planning Problems to
Minimize State Encoding Length", 1999). It loses only states that are not reachable.
"""

from collections.abc import Collection, Iterable, Sequence
from heapq import heapify, heappop, heappush
from typing import NamedTuple, TypeAlias

from qbfc.ir.circuit import TRUE
from qbfc.ir.formula import Literal
from qbfc.ir.transition_system import GroundAction

MutexGroups: TypeAlias = Sequence[Sequence[Literal]]
"""Sets of atoms of which at most one is true in a reachable state."""


class FiniteVariable(NamedTuple):
    """A variable whose value is the one of its atoms that is true."""

    values: tuple[Literal | None, ...]
    """The values by their binary codes. None means that no atom is true, and can only be first."""

    @property
    def atoms(self) -> list[Literal]:
        return [value for value in self.values if value is not None]

    @property
    def width(self) -> int:
        """The number of its bits."""
        return max(len(self.values) - 1, 1).bit_length()


def choose_variables(
    atoms: Iterable[Literal],
    tiers: Iterable[MutexGroups],
    actions: Sequence[GroundAction],
    initial: Collection[Literal],
) -> list[FiniteVariable]:
    """Give each atom a variable. A tier's groups are used only for what earlier tiers have left."""
    uncovered = dict.fromkeys(atoms)
    chosen: list[list[Literal]] = []
    for groups in tiers:
        chosen += _cover_greedily(uncovered, groups)
    never_empty = _never_empty(chosen, actions, initial)

    variables = []
    for number, group in enumerate(chosen):
        values = tuple(group) if number in never_empty else (None, *group)
        variables.append(FiniteVariable(values))
    return variables + [FiniteVariable((None, atom)) for atom in uncovered]


def _cover_greedily(uncovered: dict[Literal, None], groups: MutexGroups) -> list[list[Literal]]:
    """Pick the group with the most uncovered atoms again and again, and remove those atoms."""
    chosen = []
    # The sizes in the queue may be out of date, but only too large. So just its head is checked.
    queue = [(-len(group), number) for number, group in enumerate(groups)]
    heapify(queue)
    while queue:
        negated_size, number = heappop(queue)
        rest = [atom for atom in groups[number] if atom in uncovered]
        if len(rest) < 2:
            continue
        if len(rest) < -negated_size:
            heappush(queue, (-len(rest), number))
            continue
        chosen.append(sorted(rest))
        for atom in rest:
            del uncovered[atom]
    return chosen


def _never_empty(
    groups: MutexGroups, actions: Sequence[GroundAction], initial: Collection[Literal]
) -> set[int]:
    """Find the numbers of the groups that always have a true atom, and so need no code for none.

    Such a group has one initially, and each action that may delete one is sure to add one.
    """
    group_of = {atom: number for number, group in enumerate(groups) for atom in group}
    never_empty = {group_of[atom] for atom in initial if atom in group_of}
    for action in actions:
        deleted_from = set()
        surely_added_to = set()
        for atom, value, condition in action.effects:
            if not value:
                deleted_from.add(group_of.get(atom))
            elif condition == TRUE:
                surely_added_to.add(group_of.get(atom))
        never_empty -= deleted_from - surely_added_to
    return never_empty
