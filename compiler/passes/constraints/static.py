from dataclasses import dataclass, replace

from qbfc.ir.constraints import Program
from qbfc.passes.base import ConstraintPass, Keeps


@dataclass(frozen=True)
class Static(ConstraintPass):
    """Keep one copy for all steps of each predicate that no action writes.

    With `outer`, such a predicate leaves the ∀ and becomes a constraint on the slots.
    """

    name = "static"
    keeps = Keeps.EVERY_PLAN

    outer: bool = False

    def run(self, program: Program) -> Program:
        static = program.static_predicates
        predicates = {
            name: replace(p, static=True, outer=p.outer or self.outer) if name in static else p
            for name, p in program.predicates.items()
        }
        return replace(program, predicates=predicates)
