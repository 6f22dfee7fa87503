"""From schemas to ground actions, which are schemas without parameters."""

from dataclasses import replace

from qbfc.analysis.relations.static_facts import StaticFacts
from qbfc.ir.formula import FALSE, TRUE, Literal, Term, bind
from qbfc.ir.lifted import Action, Cost, Effect, Task
from qbfc.ir.relation import Table


def instantiate(task: Task, arguments: list[Table]) -> Task:
    """The task with an action for each row, in the order of schemas and then of arguments."""
    static = StaticFacts(task)
    actions = []
    for schema, rows in zip(task.actions, arguments, strict=True):
        names = [parameter.name for parameter in schema.parameters]
        for row in rows.tolist():
            binding: dict[str, Term] = dict(zip(names, row, strict=True))
            precondition = static.bind(schema.precondition, binding)
            if precondition != FALSE:
                effects = tuple([_bind_effect(e, binding, static) for e in schema.effects])
                costs = tuple([_bind_cost(cost, binding, static) for cost in schema.costs])
                terms = bind(schema.arguments, binding)
                actions.append(Action(schema.name, terms, (), precondition, effects, costs))
    return replace(task, actions=tuple(actions))


def _bind_effect(effect: Effect, binding: dict[str, Term], static: StaticFacts) -> Effect:
    predicate, terms, positive = effect.literal
    condition = TRUE if effect.condition == TRUE else static.bind(effect.condition, binding)
    return Effect(Literal(predicate, bind(terms, binding), positive), condition, effect.variables)


def _bind_cost(cost: Cost, binding: dict[str, Term], static: StaticFacts) -> Cost:
    condition = TRUE if cost.condition == TRUE else static.bind(cost.condition, binding)
    return Cost(cost.amount, bind(cost.terms, binding), condition, cost.variables)
