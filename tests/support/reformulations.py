"""A plug-in with two textbook reformulations, on public names only."""

from dataclasses import dataclass, replace
from itertools import product

import qbfc
from qbfc.ir.formula import Literal, conjoin, exists, free_names
from qbfc.ir.lifted import Action, Effect
from qbfc.ir.plan import PlanStep
from qbfc.ir.relation import Relation


@dataclass(frozen=True)
class SplitInTwo(qbfc.LiftedPass):
    """Test an action's precondition in one step, and have its effects in the next."""

    name = "split-in-two"
    keeps = qbfc.Keeps.SOLVABILITY

    def run(self, task):
        idle = Literal("split-idle", ())
        initial, actions = {**task.initial, idle.predicate: Relation.of(0, [()])}, []
        for number, action in enumerate(task.actions):
            begun = Literal(f"split-begun-{number}", action.arguments)
            initial[begun.predicate] = Relation.of(len(action.arguments), [])
            may_begin = conjoin([idle, action.precondition])
            begin = (Effect(idle.negated), Effect(begun))
            end = (*action.effects, Effect(begun.negated), Effect(idle))
            actions += [
                Action(f"begin-{number}", action.arguments, action.parameters, may_begin, begin),
                replace(action, precondition=begun, effects=end),
            ]
        return replace(task, initial=initial, actions=tuple(actions))

    def restore(self, task, plan):
        return plan[1::2]


@dataclass(frozen=True)
class DropParameters(qbfc.LiftedPass):
    """Put an `exists` in the place of each parameter that only the precondition uses."""

    name = "drop-parameters"
    keeps = qbfc.Keeps.SHORTEST

    def run(self, task):
        return task.with_actions(map(without_droppable, task.actions))

    def restore(self, task, plan):
        restored = []
        for step in plan:
            for candidate in completions(task, step):
                if qbfc.validate(task, [*restored, candidate]).failed_step is None:
                    restored.append(candidate)
                    break
        return tuple(restored)


def droppable(action):
    used = set()
    for effect in action.effects:
        used |= free_names(effect.literal) | free_names(effect.condition)
    for cost in action.costs:
        used |= set(cost.terms) | free_names(cost.condition)
    return [parameter for parameter in action.parameters if parameter.name not in used]


def without_droppable(action):
    dropped = droppable(action)
    kept = tuple(parameter for parameter in action.parameters if parameter not in dropped)
    return replace(
        action,
        arguments=tuple(parameter.name for parameter in kept),
        parameters=kept,
        precondition=exists(dropped, action.precondition),
    )


def completions(task, step):
    """The steps of the task that this step may stand for."""
    for action in task.actions:
        dropped = droppable(action)
        if (action.name, len(action.parameters) - len(dropped)) == (
            step.action,
            len(step.arguments),
        ):
            given = iter(step.arguments)
            choices = [
                [task.objects[n] for n in sorted(each.domain)] if each in dropped else [next(given)]
                for each in action.parameters
            ]
            yield from (PlanStep(action.name, names) for names in product(*choices))
