"""The `landmarks` pass, which records sets of steps of which every plan has one.

The landmarks of one *family* share no step, so a plan has at least as many steps as a family has
landmarks. `analysis/landmarks/` finds them, and `encodings/orderings/landmark_counters.py` counts
those that a plan still owes. They hold of every plan, so none is lost.
"""

from dataclasses import dataclass, replace

from qbfc.analysis.landmarks.lifted import lifted_families
from qbfc.analysis.landmarks.lm_cut import cut_families
from qbfc.analysis.strips import is_ground
from qbfc.ir.constraints import Landmark, Program
from qbfc.passes.base import Assumes, ConstraintPass, Keeps


@dataclass(frozen=True)
class Landmarks(ConstraintPass):
    """Find disjoint sets of steps that every plan draws on, which bound its length from below.

    Up to `families` different partitions are sought. `budget` bounds the work.
    """

    name = "landmarks"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.EVERYTHING

    families: int = 2
    budget: int = 1_000_000

    def run(self, program: Program) -> Program:
        find = cut_families if is_ground(program) else lifted_families
        distinct: dict[frozenset[Landmark], tuple[Landmark, ...]] = {}
        for family in find(program, self.families, self.budget):
            if not all(family):
                return program.unsolvable()  # No plan has a step in an empty landmark.
            if family:
                distinct[frozenset(family)] = tuple(family)
        landmarks = tuple(distinct.values())
        if landmarks == program.hints.landmarks:
            return program
        return replace(program, hints=replace(program.hints, landmarks=landmarks))
