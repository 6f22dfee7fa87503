"""The `order-steps` pass, which asks that adjacent steps that commute stand in ascending order.

Swapping two such steps gives a plan of the same length, so the lexicographically least plan has
them in order. The pass only sets a hint, and `encodings/orderings/symmetry.py` makes the clauses.
"""

from dataclasses import dataclass, replace

from qbfc.ir.constraints import Program
from qbfc.passes.base import Assumes, ConstraintPass, Keeps


@dataclass(frozen=True)
class OrderSteps(ConstraintPass):
    """Fix the order of adjacent steps that could be swapped.

    With slots, every read must be compared with every write. Past `max_pairs` of those, the
    comparisons cost more than the order saves.
    """

    name = "order-steps"
    keeps = Keeps.EVERY_LENGTH
    assumes = Assumes.ONE_WORLD

    max_pairs: int = 1000

    def run(self, program: Program) -> Program:
        step = program.step
        is_cheap = not step.slots or len(step.reads) * len(step.writes) <= self.max_pairs
        # The test for commuting does not see what a step reads through derived atoms.
        is_ordered = is_cheap and not program.definitions
        if is_ordered == program.hints.ordered_steps:
            return program
        return replace(program, hints=replace(program.hints, ordered_steps=is_ordered))
