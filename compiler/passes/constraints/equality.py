"""The `equality` pass, which turns each read of `=` into a comparison of its two terms.

The lowering gives `=` a table with a row for each object. The comparison says the same without it.
"""

from dataclasses import dataclass, replace

from qbfc.ir.constraints import EQUALITY, Program, Rules
from qbfc.ir.formula import equal
from qbfc.passes.base import Assumes, ConstraintPass, Keeps


@dataclass(frozen=True)
class Equality(ConstraintPass):
    """Compare slots directly, instead of reading equality as a predicate."""

    name = "equality"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    def run(self, program: Program) -> Program:
        if EQUALITY not in program.predicates:
            return program
        predicates = {name: p for name, p in program.predicates.items() if name != EQUALITY}
        return replace(program.rewrite(_compare_directly), predicates=predicates)


def _compare_directly(rules: Rules) -> Rules:
    other_reads = []
    for read in rules.reads:
        if read.literal.predicate == EQUALITY:
            left, right = read.literal.terms
            rules.constraints.append(equal(left, right, read.literal.positive))
        else:
            other_reads.append(read)
    rules.reads = other_reads
    return rules
