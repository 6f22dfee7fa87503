"""The `expanded-forall` pass, which lays the `qbf` encoding out for a solver that expands its ∀.

Such a solver makes k² / 2 copies of a trace for a ∀ over k steps, and starts anew for each k. For a
∀ over tuples it makes k copies of each atom, and keeps them as k grows. So tuples win where the
atoms are few. The pass only sets `Program.layout`, and every layout has the same plans.
"""

from dataclasses import dataclass, replace

from qbfc.analysis.sizes import ground_clauses
from qbfc.ir.constraints import Program
from qbfc.passes.base import Assumes, ConstraintPass, Keeps
from qbfc.passes.constraints.lean_forall import Layout


@dataclass(frozen=True)
class ExpandedForall(ConstraintPass):
    """Let the ∀ of the qbf encoding range over tuples, if they are few enough to expand.

    A step may take `max_clauses` clauses with a variable for each atom. It may have `max_accesses`
    reads and writes, since each is compared with every tuple, even with those of other types. It
    may have `max_slots` slots: wider actions tend to make short plans, for which steps are quicker.
    """

    name = "expanded-forall"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.ONE_WORLD

    max_clauses: int = 5000
    max_accesses: int = 50
    max_slots: int = 10

    def run(self, program: Program) -> Program:
        step = program.step
        is_small = (
            len(step.slots) <= self.max_slots
            and len(step.reads) + len(step.writes) <= self.max_accesses
            and ground_clauses(program).total() <= self.max_clauses
        )
        if not is_small:
            return program
        # An atom outside the ∀ would be a second copy, which the mutexes inside do not reach.
        layout = replace(
            Layout.of(program.layout),
            forall_steps=False,
            outer_atoms=False,
            outer_start=False,
            typed_tuples=True,
            group_values=True,
        )
        return layout.given_to(program)
