from dataclasses import dataclass, replace

from qbfc.ir.constraints import Program
from qbfc.pass_base import ConstraintPass, Keeps


@dataclass(frozen=True)
class OrderSteps(ConstraintPass):
    """Fix the order of adjacent steps that could be swapped."""

    name = "order-steps"
    keeps = Keeps.EVERY_LENGTH

    def run(self, program: Program) -> Program:
        # Through derived atoms, nearly any two steps interact.
        is_worthwhile = not program.definitions
        return replace(program, hints=replace(program.hints, ordered_steps=is_worthwhile))
