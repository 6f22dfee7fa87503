"""The `static` pass, which marks the predicates that no action writes.

Such a predicate has its initial value in every state, so an encoding needs no copy of it for each
step, and no frame axioms.
"""

from dataclasses import dataclass, replace

from qbfc.ir.constraints import Program
from qbfc.passes.base import Assumes, ConstraintPass, Keeps


@dataclass(frozen=True)
class Static(ConstraintPass):
    """Keep one copy for all steps of each predicate that no action writes.

    With `outer`, such a predicate leaves the ∀ and becomes a constraint on the slots.
    """

    name = "static"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    outer: bool = False

    def run(self, program: Program) -> Program:
        predicates = dict(program.predicates)
        for name in program.static_predicates:
            outer = predicates[name].outer or self.outer
            predicates[name] = replace(predicates[name], static=True, outer=outer)
        if predicates == program.predicates:
            return program
        return replace(program, predicates=predicates)
