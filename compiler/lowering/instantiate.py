"""Replaces a task's schemas by ground actions, which are schemas without parameters.

The grounder in `analysis/reachability/grounding.py` says which arguments are worth an action.
"""

from dataclasses import replace

from qbfc.analysis.relations.static_facts import StaticFacts
from qbfc.ir.formula import FALSE, TRUE, Literal, Term, bind
from qbfc.ir.lifted import Action, Cost, Effect, Task
from qbfc.ir.relation import Table


def instantiate(task: Task, arguments: list[Table]) -> Task:
    """Return the task with an action for each row of each schema's table of arguments.

    The actions are in the order of schemas and then of rows, so plans compare as they did before.
    An action whose precondition the static facts make false is left out.
    """
    static = StaticFacts(task)
    actions = []
    for schema, rows in zip(task.actions, arguments, strict=True):
        names = [parameter.name for parameter in schema.parameters]
        for row in rows.tolist():
            binding: dict[str, Term] = dict(zip(names, row, strict=True))
            precondition = static.bind(schema.precondition, binding)
            if precondition == FALSE:
                continue
            action = Action(
                name=schema.name,
                arguments=bind(schema.arguments, binding),
                parameters=(),
                precondition=precondition,
                effects=tuple([_bind_effect(effect, binding, static) for effect in schema.effects]),
                costs=tuple([_bind_cost(cost, binding, static) for cost in schema.costs]),
            )
            actions.append(action)
    return replace(task, actions=tuple(actions))


def _bind_effect(effect: Effect, binding: dict[str, Term], static: StaticFacts) -> Effect:
    predicate, terms, positive = effect.literal
    condition = TRUE if effect.condition == TRUE else static.bind(effect.condition, binding)
    return Effect(Literal(predicate, bind(terms, binding), positive), condition, effect.variables)


def _bind_cost(cost: Cost, binding: dict[str, Term], static: StaticFacts) -> Cost:
    condition = TRUE if cost.condition == TRUE else static.bind(cost.condition, binding)
    return Cost(cost.amount, bind(cost.terms, binding), condition, cost.variables)
