from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

from qbfc.analysis.needs import needs_of_actions
from qbfc.analysis.strips import is_ground
from qbfc.ir.constraints import Program
from qbfc.ir.formula import TRUE, Literal, literals, negate
from qbfc.passes.base import ConstraintPass, Keeps


@dataclass(frozen=True)
class GroundRelevance(ConstraintPass):
    """Drop ground actions that the goal has no use for, or that repeat an earlier one.

    Repeats come from parameters that occur in no effect.
    """

    name = "ground-relevance"
    keeps = Keeps.SHORTEST

    def run(self, program: Program) -> Program:
        if not is_ground(program):
            return program
        actions = program.step.rules()
        useful, needed = _useful(program)
        first: dict[Hashable, int] = {}
        for number in sorted(useful):
            rules = actions[number]
            writes = (w for w in rules.writes if w.literal[:2] in needed)
            key = frozenset(rules.constraints), frozenset(rules.reads), frozenset(writes)
            first.setdefault(key, number)
        return program.only(first.values()) if len(first) < len(actions) else program


def _useful(program: Program) -> tuple[set[int], set[Hashable]]:
    """The actions that can help towards the goal, and the atoms that they or the goal read."""
    makers: dict[Literal, set[int]] = defaultdict(set)
    for write, guard in program.step.writes.items():
        already_true = program.step.reads.get(write._replace(condition=TRUE), frozenset())
        makers[write.literal] |= guard - already_true
    needs = needs_of_actions(program.step)
    pending = [need for own in needs_of_actions(program.goal) for need in own]
    for body in program.definitions.values():
        pending += (*literals(body), *literals(negate(body)))
    needed: set[Literal] = set()
    useful: set[int] = set()
    while pending:
        literal = pending.pop()
        if literal not in needed:
            needed.add(literal)
            for action in makers[literal] - useful:
                useful.add(action)
                pending += needs[action]
    return useful, {literal[:2] for literal in needed}
