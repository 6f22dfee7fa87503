"""h² reachability: which pairs of atoms of a STRIPS task can be true together.

The pairs of the initial state are reachable. An action may apply once all pairs of its
preconditions are. It then makes each atom that it adds reachable together with the others that it
adds, and with each atom that it does not delete and that can hold along with all its preconditions.
By induction on a plan, every pair in one of its states is reached. A pair that is not is a *mutex*.

See Haslum and Geffner, "Admissible heuristics for optimal planning" (2000).
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from qbfc.analysis.strips import AtomNumber, Strips

_AtomSet: TypeAlias = int
"""A set of atoms, with bit n for atom n."""

_PAIRS_PER_ACTION = 1000
"""Mirroring this many pairs takes about as long as looking at one action."""


class _Action(NamedTuple):
    """A ground action. Its atoms come both as lists to loop over, and as sets to compute with."""

    preconditions: list[AtomNumber]
    precondition_set: _AtomSet
    adds: list[AtomNumber]
    add_set: _AtomSet
    not_deleted: _AtomSet


class ReachablePairs:
    """The pairs of atoms that h² reaches. An atom that it reaches at all is its own partner."""

    def __init__(self, partners: list[_AtomSet]) -> None:
        self._partners = partners

    def allow(self, atoms: list[AtomNumber]) -> bool:
        """Say whether the atoms may all be true at once."""
        wanted = _set_of(atoms)
        return all(self._partners[atom] & wanted == wanted for atom in atoms)

    def mutex_cliques(self) -> Iterator[list[AtomNumber]]:
        """Yield sets of reachable atoms that exclude each other, which cover all their mutexes.

        The cover is greedy. It pays since a clique takes only linearly many clauses.
        """
        reached = _set_of(atom for atom, partners in enumerate(self._partners) if partners)
        mutexes = [reached & ~partners if partners else 0 for partners in self._partners]
        uncovered = list(mutexes)
        for seed in range(len(mutexes)):
            while uncovered[seed]:
                clique = [seed]
                candidates = uncovered[seed]
                while candidates:
                    atom = _lowest_atom(candidates)
                    clique.append(atom)
                    candidates &= mutexes[atom]
                outside = ~_set_of(clique)
                for atom in clique:
                    uncovered[atom] &= outside
                yield clique


def reachable_pairs(strips: Strips, budget: int) -> ReachablePairs | None:
    """Compute the fixed point, or return None if that takes more than `budget` looks at actions.

    Before the fixed point, a missing pair proves nothing, so there is no partial result.
    """
    actions = [
        _Action(requires, _set_of(requires), adds, _set_of(adds), ~_set_of(deletes))
        for requires, adds, deletes in zip(
            strips.requires, strips.adds, strips.deletes, strict=True
        )
    ]
    reached = _set_of(strips.initial)
    partners = [0] * len(strips.atoms)
    for atom in strips.initial:
        partners[atom] = reached

    cost_of_round = max(1, len(actions), len(partners) ** 2 // _PAIRS_PER_ACTION)
    for _ in range(budget // cost_of_round):
        before = list(partners)
        for preconditions, precondition_set, adds, add_set, not_deleted in actions:
            # These atoms can each be true together with every precondition.
            compatible = reached
            for atom in preconditions:
                compatible &= partners[atom]
            if compatible & precondition_set == precondition_set:
                true_afterwards = (compatible & not_deleted) | add_set
                reached |= add_set
                for atom in adds:
                    partners[atom] |= true_afterwards
        if partners == before:
            return ReachablePairs(partners)
        # A new pair was entered only under the atom that was added. All are mirrored at once.
        partners = _symmetric_closure(partners)
    return None


def _set_of(atoms: Iterable[AtomNumber]) -> _AtomSet:
    return sum(1 << atom for atom in set(atoms))


def _lowest_atom(atoms: _AtomSet) -> AtomNumber:
    lowest_bit = atoms & -atoms
    return lowest_bit.bit_length() - 1


def _symmetric_closure(rows: list[_AtomSet]) -> list[_AtomSet]:
    """Read the sets as the rows of a bit matrix, and unite that with its transpose."""
    size = len(rows)
    bytes_per_row = (size + 7) // 8
    data = b"".join(row.to_bytes(bytes_per_row, "little") for row in rows)
    packed = np.frombuffer(data, dtype=np.uint8).reshape(size, bytes_per_row)
    matrix = np.unpackbits(packed, axis=1, count=size, bitorder="little")
    closed = np.packbits(matrix | matrix.T, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in closed]
