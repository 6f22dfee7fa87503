from dataclasses import dataclass, replace

from qbfc.ir.constraints import TYPE_PREFIX, Program, Rules
from qbfc.passes.base import ConstraintPass, Keeps


@dataclass(frozen=True)
class Types(ConstraintPass):
    """Give slots domains, instead of reading types as predicates."""

    name = "types"
    keeps = Keeps.EVERY_PLAN

    def run(self, program: Program) -> Program:
        domains = {
            name: frozenset(predicate.initial.rows[:, 0].tolist())
            for name, predicate in program.predicates.items()
            if name.startswith(TYPE_PREFIX)
        }

        def restrict_slots(rules: Rules) -> Rules:
            slots = dict(rules.selector.slots)
            for name, terms, _ in (read.literal for read in rules.reads):
                if name in domains:
                    slots[str(terms[0])] = domains[name]
            rules.selector = replace(rules.selector, slots=slots)
            rules.reads = [read for read in rules.reads if read.literal.predicate not in domains]
            return rules

        if not domains:
            return program
        predicates = {name: p for name, p in program.predicates.items() if name not in domains}
        return replace(program.rewrite(restrict_slots), predicates=predicates)
