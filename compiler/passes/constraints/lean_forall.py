"""The `lean-forall` pass, which picks a layout for the `qbf` encoding other than the paper's.

It only sets `Program.layout`. Every layout has the same plans, and `encodings/state/` builds them.
"""

from dataclasses import asdict, dataclass, replace

from qbfc.ir.constraints import Layout, Program
from qbfc.passes.base import Assumes, ConstraintPass, Keeps


@dataclass(frozen=True)
class LeanForall(ConstraintPass):
    """Leave less to the ∀ block of the qbf encoding.

    `Layout` says what each option does.
    """

    name = "lean-forall"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    narrow_bits: bool = True
    state_gates: bool = True
    outer_atoms: bool = True
    outer_start: bool = True
    forall_steps: bool = True

    def run(self, program: Program) -> Program:
        layout = Layout(**asdict(self))
        return program if layout == program.layout else replace(program, layout=layout)
