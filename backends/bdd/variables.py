"""State variables with many values, made of atoms that exclude each other, and their order."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from heapq import heapify, heappop, heappush
from random import Random
from typing import NamedTuple

import numpy as np

from qbfc.ir.constraints import Rules
from qbfc.ir.formula import TRUE, Literal

_ORDERING_EFFORT = 600
"""Variables times restarts."""
_MAX_SWEEPS = 30


class StateVariable(NamedTuple):
    values: tuple[Literal | None, ...]
    """By their binary codes. None, if present, is the first, and means that no atom is true."""

    @property
    def atoms(self) -> list[Literal]:
        return [value for value in self.values if value]

    @property
    def width(self) -> int:
        return max(len(self.values) - 1, 1).bit_length()


def choose_variables(
    atoms: Iterable[Literal],
    groups: Sequence[Sequence[Literal]],
    actions: Sequence[Rules],
    initial: Collection[Literal],
) -> list[StateVariable]:
    """Cover the atoms greedily, by the largest group first."""
    uncovered, chosen = dict.fromkeys(atoms), []
    queue = [(-len(group), number) for number, group in enumerate(groups)]
    heapify(queue)
    while queue:
        size, number = heappop(queue)
        rest = [atom for atom in groups[number] if atom in uncovered]
        if len(rest) > 1 and len(rest) < -size:
            heappush(queue, (-len(rest), number))
        elif len(rest) > 1:
            chosen.append(sorted(rest))
            for atom in rest:
                del uncovered[atom]
    owner = {atom: number for number, group in enumerate(chosen) for atom in group}
    filled = {owner[atom] for atom in initial if atom in owner}
    for rules in actions:
        writes = [(w, owner.get(Literal(*w.literal[:2]))) for w in rules.writes]
        added = {own for w, own in writes if w.literal.positive and w.condition == TRUE}
        filled -= {own for w, own in writes if not w.literal.positive} - added
    return [
        *(StateVariable((*[None] * (n not in filled), *group)) for n, group in enumerate(chosen)),
        *(StateVariable((None, atom)) for atom in uncovered),
    ]


def ordered(count: int, influences: Iterable[tuple[Collection[int], Collection[int]]]) -> list[int]:
    """Variables near those that they influence, by swaps that lower the squared distances.

    Each influence has the variables that an action reads, and those that it writes.
    """
    neighbours: dict[int, set[int]] = defaultdict(set)
    for read, written in influences:
        for variable in written:
            neighbours[variable].update(read, written)
    edges = np.zeros((count, count), dtype=np.int64)
    for variable, others in neighbours.items():
        edges[variable, list(others)] = edges[list(others), variable] = 1
    np.fill_diagonal(edges, 0)
    degrees, rng, best = edges.sum(axis=1), Random(0), None
    start = list(range(count))
    for _ in range(max(1, min(20, _ORDERING_EFFORT // max(count, 1)))):
        places = np.array(start, dtype=np.int64)
        pulls = edges @ places
        for _ in range(_MAX_SWEEPS):
            before = places.copy()
            for one in range(count):
                shifts = places - places[one]
                gains = shifts * (
                    (places + places[one]) * (degrees[one] - degrees)
                    - 2 * (pulls[one] - pulls)
                    + 2 * edges[one] * shifts
                )
                if gains[other := int(gains.argmin())] < 0:
                    pulls += (edges[one] - edges[other]) * shifts[other]
                    places[[one, other]] = places[[other, one]]
            if (places == before).all():
                break
        result = int(degrees @ places**2 - places @ pulls), np.argsort(places).tolist()
        best = min(best or result, result)
        rng.shuffle(start)
    return best[1] if best else []
