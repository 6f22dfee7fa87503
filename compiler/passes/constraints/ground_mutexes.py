"""The `ground-mutexes` pass, which applies h² (`analysis/invariants/h2.py`) to a ground program.

No reachable state has both atoms of a mutex. So an action that requires both is in no plan, and a
goal that does has no plan.
"""

from dataclasses import dataclass, replace

from qbfc.analysis.invariants.h2 import reachable_pairs
from qbfc.analysis.strips import is_ground, strips_of
from qbfc.ir.constraints import Program, Stage
from qbfc.passes.base import Assumes, ConstraintPass, Keeps


@dataclass(frozen=True)
class GroundMutexes(ConstraintPass):
    """Find pairs of atoms that are never true together (h²), and drop actions that need one.

    Gives up beyond `max_atoms` atoms, or after looking at `budget` actions.
    """

    name = "ground-mutexes"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.ONE_WORLD

    max_atoms: int = 2500
    budget: int = 1_000_000

    def run(self, program: Program) -> Program:
        if not is_ground(program):
            return program
        strips = strips_of(program)
        if len(strips.atoms) > self.max_atoms:
            return program
        pairs = reachable_pairs(strips, self.budget)
        if pairs is None:
            return program

        if not pairs.allow(strips.goal):
            program = replace(program, goal=Stage.of(()))
        applicable = [action for action, atoms in enumerate(strips.requires) if pairs.allow(atoms)]
        if len(applicable) < len(strips.requires):
            program = program.only(applicable)
        cliques = [tuple(strips.atoms[atom] for atom in clique) for clique in pairs.mutex_cliques()]
        if not cliques:
            return program
        facts = replace(program.facts, exclusive=(*program.facts.exclusive, *cliques))
        return replace(program, facts=facts)
