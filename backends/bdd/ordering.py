"""The order of the variables, on which the size of a BDD depends more than on anything else.

Two variables are *neighbours* if an action writes one of them, and reads or writes the other.
Neighbours should stand close together, so a local search swaps variables to lower the sum of their
squared distances (Kissmann and Edelkamp, "Improving Cost-Optimal Domain-Independent Symbolic
Planning", 2011). Any order gives right answers.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from random import Random
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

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
