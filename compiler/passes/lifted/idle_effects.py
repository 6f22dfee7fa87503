"""The `idle-effects` pass, which drops the effects that leave every state as it would be anyway.

There are two kinds: a delete of an atom that the action also always adds, since the add wins, and
an effect whose literal the precondition requires. Each action leads to the same states as before.
"""

from dataclasses import dataclass, replace

from qbfc.ir.formula import TRUE, conjuncts
from qbfc.ir.lifted import Action, Task
from qbfc.passes.base import Assumes, Keeps, LiftedPass


@dataclass(frozen=True)
class IdleEffects(LiftedPass):
    """Drop effects that cannot change the state, which may leave a predicate static."""

    name = "idle-effects"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    def run(self, task: Task) -> Task:
        return task.with_actions(_without_idle_effects(schema) for schema in task.actions)


def _without_idle_effects(schema: Action) -> Action:
    always_added = {
        effect.literal
        for effect in schema.effects
        if effect.literal.positive and effect.condition == TRUE and not effect.variables
    }
    effects = [
        effect
        for effect in schema.effects
        if effect.literal.positive or effect.literal.atom not in always_added
    ]

    required = set(conjuncts(schema.precondition))
    deleted = {effect.literal.predicate for effect in effects if not effect.literal.positive}
    kept = []
    for effect in effects:
        # An add of what is already true still matters if it can override a delete.
        may_override = effect.literal.positive and effect.literal.predicate in deleted
        if may_override or effect.literal not in required:
            kept.append(effect)
    return schema if len(kept) == len(schema.effects) else replace(schema, effects=tuple(kept))
