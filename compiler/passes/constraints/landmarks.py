from dataclasses import dataclass, replace

from qbfc.analysis.landmarks.lifted import lifted_families
from qbfc.analysis.landmarks.lm_cut import cut_families
from qbfc.analysis.strips import is_ground
from qbfc.ir.constraints import Program
from qbfc.passes.base import ConstraintPass, Keeps


@dataclass(frozen=True)
class Landmarks(ConstraintPass):
    """Find disjoint sets of steps that every plan draws on, which bound its length from below.

    Up to `families` different partitions are sought. `budget` bounds the work.
    """

    name = "landmarks"
    keeps = Keeps.EVERY_PLAN

    families: int = 2
    budget: int = 1_000_000

    def run(self, program: Program) -> Program:
        find = cut_families if is_ground(program) else lifted_families
        found = {frozenset(f): tuple(f) for f in find(program, self.families, self.budget) if f}
        if any(not landmark for family in found for landmark in family):
            return program.unsolvable()
        return replace(program, hints=replace(program.hints, landmarks=tuple(found.values())))
