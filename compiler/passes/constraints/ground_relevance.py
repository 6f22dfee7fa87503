"""The `ground-relevance` pass: `relevance` again, but exact, on a ground program.

A literal is *needed* if the goal or a useful action relies on it, and an action is *useful* if it
can make a needed literal true. A plan without its useless steps is a shorter plan.

Two actions with the same conditions, and the same effects on the needed atoms, can stand in for
each other. The first is kept, since it is the one in the lexicographically least plan.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

from qbfc.analysis.needs import literals_in_both_signs, needs_of_actions
from qbfc.analysis.strips import is_ground
from qbfc.ir.constraints import Access, Program
from qbfc.ir.formula import Literal
from qbfc.passes.base import Assumes, ConstraintPass, Keeps


@dataclass(frozen=True)
class GroundRelevance(ConstraintPass):
    """Drop ground actions that the goal has no use for, or that repeat an earlier one.

    Repeats come from parameters that occur in no effect.
    """

    name = "ground-relevance"
    keeps = Keeps.SHORTEST
    assumes = Assumes.GOAL

    def run(self, program: Program) -> Program:
        if not is_ground(program):
            return program
        actions = program.step.rules()
        useful, relevant = _relevant(program)
        first_of_kind: dict[Hashable, int] = {}
        for number in sorted(useful):
            rules = actions[number]
            writes = frozenset(write for write in rules.writes if write.literal in relevant)
            kind = frozenset(rules.constraints), frozenset(rules.reads), writes
            first_of_kind.setdefault(kind, number)
        if len(first_of_kind) == len(actions):
            return program
        return program.only(first_of_kind.values())


def _relevant(program: Program) -> tuple[set[int], set[Literal]]:
    """Return the useful actions, and the effects that matter: needed literals, in both signs."""
    achievers: dict[Literal, set[int]] = defaultdict(set)
    for write, guard in program.step.writes.items():
        # An action that requires the literal does not make it true.
        requiring = program.step.reads.get(Access(write.literal), frozenset())
        achievers[write.literal] |= guard - requiring

    pending = [literal for needs in needs_of_actions(program.goal) for literal in needs]
    for body in program.definitions.values():
        pending += literals_in_both_signs(body)
    needs_of = needs_of_actions(program.step)
    needed: set[Literal] = set()
    useful: set[int] = set()
    while pending:
        literal = pending.pop()
        if literal not in needed:
            needed.add(literal)
            for action in achievers[literal] - useful:
                useful.add(action)
                pending += needs_of[action]
    return useful, needed | {literal.negated for literal in needed}
