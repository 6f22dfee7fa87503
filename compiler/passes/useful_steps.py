from dataclasses import dataclass, replace

from qbfc.ir.constraints import Program
from qbfc.pass_base import ConstraintPass, Keeps


@dataclass(frozen=True)
class UsefulSteps(ConstraintPass):
    """Forbid steps on which no later step and no goal relies."""

    name = "useful-steps"
    keeps = Keeps.SHORTEST

    def run(self, program: Program) -> Program:
        return replace(program, hints=replace(program.hints, useful_steps=bool(program.step.slots)))
