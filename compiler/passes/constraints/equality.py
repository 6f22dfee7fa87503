from dataclasses import dataclass, replace

from qbfc.ir.constraints import EQUALITY, Program, Rules
from qbfc.ir.formula import equal
from qbfc.passes.base import ConstraintPass, Keeps


@dataclass(frozen=True)
class Equality(ConstraintPass):
    """Compare slots directly, instead of reading equality as a predicate."""

    name = "equality"
    keeps = Keeps.EVERY_PLAN

    def run(self, program: Program) -> Program:
        if EQUALITY not in program.predicates:
            return program
        predicates = {name: p for name, p in program.predicates.items() if name != EQUALITY}
        return replace(program.rewrite(_compare_directly), predicates=predicates)


def _compare_directly(rules: Rules) -> Rules:
    tests = [read.literal for read in rules.reads if read.literal.predicate == EQUALITY]
    rules.constraints += [equal(left, right, positive) for _, (left, right), positive in tests]
    rules.reads = [read for read in rules.reads if read.literal.predicate != EQUALITY]
    return rules
