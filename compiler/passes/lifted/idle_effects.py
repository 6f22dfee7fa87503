from dataclasses import dataclass, replace

from qbfc.ir.formula import TRUE, conjuncts, negate
from qbfc.ir.lifted import Action, Task
from qbfc.passes.base import Keeps, LiftedPass


@dataclass(frozen=True)
class IdleEffects(LiftedPass):
    """Drop effects that cannot change the state, which may leave a predicate static."""

    name = "idle-effects"
    keeps = Keeps.EVERY_PLAN

    def run(self, task: Task) -> Task:
        return replace(task, actions=tuple(map(_trim, task.actions)))


def _trim(action: Action) -> Action:
    certain = {e.literal for e in action.effects if e.condition == TRUE and not e.variables}
    effects = [e for e in action.effects if e.literal.positive or negate(e.literal) not in certain]
    # An add of what is already true still matters if it can override a delete.
    deleted = {effect.literal.predicate for effect in effects if not effect.literal.positive}
    required = set(conjuncts(action.precondition))
    kept = (
        effect
        for effect in effects
        if effect.literal not in required
        or (effect.literal.positive and effect.literal.predicate in deleted)
    )
    return replace(action, effects=tuple(kept))
