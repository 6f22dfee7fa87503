"""Gives each action of a conformant task outcome predicates of its own.

Actions share these predicates, which keeps the formula's ∀ small. But a scenario then cannot say
"this action always picks its first part, and that one its second". Where each of two actions may
fail, every sample would have a plan: at each step, take the one that succeeds there.

The plans stay the same, since a step reads only the outcomes of its own action.
"""

from dataclasses import replace

from qbfc.ir.formula import Domain, Formula, Leaf, Literal, rewrite
from qbfc.ir.lifted import Action, Task
from qbfc.ir.relation import Relation
from qbfc.ir.uncertainty import OUTCOME_PREFIX


def with_own_outcomes(task: Task) -> Task:
    """The same task, in which no two actions read the same outcome predicate."""
    shared = task.uncertainty.outcomes
    if not shared:
        return task
    own: dict[str, tuple[Domain, ...]] = {}
    actions = tuple(_with_new_predicates(action, task, own) for action in task.actions)
    if actions == task.actions:
        return task
    initial = {name: rows for name, rows in task.initial.items() if name not in shared}
    initial.update({name: Relation.of(len(domains), ()) for name, domains in own.items()})
    uncertainty = replace(task.uncertainty, outcomes=own)
    return replace(task, initial=initial, actions=actions, uncertainty=uncertainty)


def _with_new_predicates(action: Action, task: Task, own: dict[str, tuple[Domain, ...]]) -> Action:
    """Rename the outcome predicates that the action reads, and add the new ones to `own`."""
    shared = task.uncertainty.outcomes
    new_names: dict[str, str] = {}

    def renamed(leaf: Leaf) -> Formula:
        if not isinstance(leaf, Literal) or leaf.predicate not in shared:
            return leaf
        name = new_names.setdefault(leaf.predicate, f"{OUTCOME_PREFIX}{len(own) + 1}")
        own[name] = shared[leaf.predicate]
        return leaf._replace(predicate=name)

    effects = [replace(each, condition=rewrite(each.condition, renamed)) for each in action.effects]
    costs = [replace(each, condition=rewrite(each.condition, renamed)) for each in action.costs]
    return replace(action, effects=tuple(effects), costs=tuple(costs), oneofs=())
