"""Finite-domain variables, each of which packs atoms that exclude each other, and their order.

If at most one of n atoms is true, about log n bits can say which. That makes BDDs far smaller than
a bit for each atom does (Edelkamp and Helmert, "Exhibiting Knowledge in Planning Problems to
Minimize State Encoding Length", 1999). It loses only states that are not reachable.

The size of a BDD depends on the order of the variables more than on anything else. Two variables
are *neighbours* if an action writes one of them, and reads or writes the other. A local search
swaps variables to lower the sum of the squared distances between neighbours (Kissmann and Edelkamp,
"Improving Cost-Optimal Domain-Independent Symbolic Planning", 2011). Any order gives right answers.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from heapq import heapify, heappop, heappush
from random import Random
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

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


_Array: TypeAlias = NDArray[np.int64]


class OrderingBudget(NamedTuple):
    """How long the local search goes on."""

    starts: int
    variables_in_all_starts: int
    sweeps: int


class Influence(NamedTuple):
    """The variables that an action reads and writes, by their numbers."""

    read: Collection[int]
    written: Collection[int]


def order_variables(
    count: int, influences: Iterable[Influence], budget: OrderingBudget
) -> list[int]:
    """List the numbers below `count`, from the top of the BDDs to the bottom."""
    if count == 0:
        return []
    edges = _adjacency_matrix(count, influences)
    starts = min(budget.variables_in_all_starts // count, budget.starts)
    rng = Random(0)
    start = list(range(count))
    results = []
    for _ in range(max(starts, 1)):
        places = _improved(np.array(start, dtype=np.int64), edges, budget.sweeps)
        results.append((_squared_distances(places, edges), np.argsort(places).tolist()))
        rng.shuffle(start)
    order: list[int] = min(results)[1]
    return order


def _adjacency_matrix(count: int, influences: Iterable[Influence]) -> _Array:
    neighbours: dict[int, set[int]] = defaultdict(set)
    for read, written in influences:
        for variable in written:
            neighbours[variable].update(read, written)
    edges = np.zeros((count, count), dtype=np.int64)
    for variable, others in neighbours.items():
        edges[variable, list(others)] = 1
        edges[list(others), variable] = 1
    np.fill_diagonal(edges, 0)
    return edges


def _squared_distances(places: _Array, edges: _Array) -> int:
    """Sum (p - q)² over the places of all pairs of neighbours, as the sum of p² + q² - 2pq."""
    return int(edges.sum(axis=1) @ places**2 - places @ (edges @ places))


def _improved(places: _Array, edges: _Array, sweeps: int) -> _Array:
    """Swap each variable with its best partner, until no swap lowers the squared distances.

    Let v at place p swap with w at place q, and let d = q - p. In `_squared_distances`, the first
    term then grows by d (p + q) (degree of v - degree of w). The second grows by
    2 d (pull of v - pull of w), less 2 d² if the two are neighbours.
    """
    degrees = edges.sum(axis=1)
    # For each variable, the sum of its neighbours' places.
    pulls = edges @ places
    for _ in range(sweeps):
        has_swapped = False
        for variable in range(len(places)):
            # How the two terms of `_squared_distances` change, for all partners at once.
            shifts = places - places[variable]
            in_squares = (places + places[variable]) * (degrees[variable] - degrees)
            in_products = 2 * (pulls[variable] - pulls - edges[variable] * shifts)
            changes = shifts * (in_squares - in_products)
            partner = int(changes.argmin())
            if changes[partner] < 0:
                pulls += (edges[variable] - edges[partner]) * shifts[partner]
                places[[variable, partner]] = places[[partner, variable]]
                has_swapped = True
        if not has_swapped:
            break
    return places
