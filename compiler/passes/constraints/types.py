"""The `types` pass, which turns each read of a type into the domain of the slot that it tests.

The lowering lets a slot hold any object, and reads at most one type for it. Restricting the slot
allows just the same steps, and lets an encoding spend variables only on the objects of that type.
"""

from dataclasses import dataclass, replace

from qbfc.ir.constraints import TYPE_PREFIX, Program, Rules
from qbfc.passes.base import Assumes, ConstraintPass, Keeps


@dataclass(frozen=True)
class Types(ConstraintPass):
    """Give slots domains, instead of reading types as predicates."""

    name = "types"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    def run(self, program: Program) -> Program:
        domains = {
            name: frozenset(predicate.initial.rows[:, 0].tolist())
            for name, predicate in program.predicates.items()
            if name.startswith(TYPE_PREFIX)
        }
        if not domains:
            return program

        def restrict_slots(rules: Rules) -> Rules:
            slots = dict(rules.selector.slots)
            other_reads = []
            for read in rules.reads:
                if read.literal.predicate in domains:
                    (slot,) = read.literal.terms
                    slots[str(slot)] = domains[read.literal.predicate]
                else:
                    other_reads.append(read)
            rules.selector = replace(rules.selector, slots=slots)
            rules.reads = other_reads
            return rules

        predicates = {name: p for name, p in program.predicates.items() if name not in domains}
        return replace(program.rewrite(restrict_slots), predicates=predicates)
