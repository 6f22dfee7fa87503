from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from qbfc.analysis.strips import Strips, is_ground
from qbfc.ir.constraints import Program, Stage
from qbfc.passes.base import ConstraintPass, Keeps


@dataclass(frozen=True)
class GroundMutexes(ConstraintPass):
    """Find pairs of atoms that are never true together (h²), and drop actions that need one.

    Gives up beyond `max_atoms` atoms, or after looking at `budget` actions.
    """

    name = "ground-mutexes"
    keeps = Keeps.EVERY_PLAN

    max_atoms: int = 2500
    budget: int = 1_000_000

    def run(self, program: Program) -> Program:
        if not is_ground(program):
            return program
        strips = Strips.of(program)
        together = (
            _reachable_pairs(strips, self.budget) if len(strips.atoms) <= self.max_atoms else None
        )
        if together is None:
            return program

        def is_possible(atoms: list[int]) -> bool:
            mask = _mask(atoms)
            return all(together[atom] & mask == mask for atom in atoms)

        if not is_possible(strips.goal):
            program = replace(program, goal=Stage.of(()))
        alive = [action for action, atoms in enumerate(strips.requires) if is_possible(atoms)]
        if len(alive) < len(strips.requires):
            program = program.only(alive)
        exclusive = tuple(tuple(strips.atoms[a] for a in clique) for clique in _cliques(together))
        facts = replace(program.facts, exclusive=program.facts.exclusive + exclusive)
        return replace(program, facts=facts)


def _mask(atoms: Iterable[int]) -> int:
    return sum(1 << atom for atom in set(atoms))


def _reachable_pairs(strips: Strips, budget: int) -> list[int] | None:
    """For each atom, as a bit set, the atoms that can be true along with it."""
    reached = _mask(strips.initial)
    together = [reached if reached >> atom & 1 else 0 for atom in range(len(strips.atoms))]
    actions = [
        (requires, _mask(requires), adds, _mask(adds), ~_mask(deletes))
        for requires, adds, deletes in zip(
            strips.requires, strips.adds, strips.deletes, strict=True
        )
    ]
    for _ in range(budget // max(1, len(actions), len(together) ** 2 // 1000)):
        before = list(together)
        for requires, required, adds, added, spared in actions:
            alongside = reached
            for atom in requires:
                alongside &= together[atom]
            if alongside & required == required:
                alongside = alongside & spared | added
                reached |= added
                for atom in adds:
                    together[atom] |= alongside
        if together == before:
            return together
        together = _symmetric_closure(together)
    return None


def _symmetric_closure(rows: list[int]) -> list[int]:
    width = (len(rows) + 7) // 8
    packed = np.frombuffer(b"".join(row.to_bytes(width, "little") for row in rows), dtype=np.uint8)
    bits = np.unpackbits(
        packed.reshape(len(rows), width), axis=1, count=len(rows), bitorder="little"
    )
    closed = np.packbits(bits | bits.T, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in closed]


def _cliques(together: list[int]) -> Iterator[list[int]]:
    """Cover the mutex pairs greedily, since a clique takes only linearly many clauses."""
    reached = _mask(atom for atom, row in enumerate(together) if row)
    rivals = [reached & ~row if row else 0 for row in together]
    uncovered = list(rivals)
    for seed in range(len(together)):
        while uncovered[seed]:
            clique, options = [seed], rivals[seed]
            while fresh := options & uncovered[seed]:
                atom = (fresh & -fresh).bit_length() - 1
                clique.append(atom)
                options &= rivals[atom]
            others = ~_mask(clique)
            for atom in clique:
                uncovered[atom] &= others
            yield clique
