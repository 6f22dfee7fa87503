"""Grounding the actions, for the `direct` encoding: those reachable if nothing is ever deleted."""

from dataclasses import replace

import numpy as np

from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import FALSE, TRUE, Literal, Term, bind, conjuncts, literals
from qbfc.ir.lifted import Action, Effect, Task
from qbfc.ir.relation import Table, unique_rows
from qbfc.lowering.joins import UNIT, Bindings, TooManyRowsError, extend
from qbfc.lowering.quantifiers import Expander

MAX_ACTIONS = 500_000
_ROWS_PER_ACTION = 8
"""How far a join may overshoot on its way to the ground actions."""


def reachable_arguments(task: Task, max_actions: int = MAX_ACTIONS) -> list[Table]:
    """For each schema, the rows of objects that its parameters can take, in ascending order."""
    tables = {name: relation.rows for name, relation in task.initial.items()}
    static = {name: tables[name] for name in task.static_predicates}
    found = [np.zeros((0, len(action.parameters)), dtype=np.int32) for action in task.actions]
    watched = [_watched(action) for action in task.actions]
    stale = set(range(len(task.actions)))
    while stale:
        for number in sorted(stale):
            stale.remove(number)
            action = task.actions[number]
            try:
                found[number], grown = _fire(action, tables, static, max_actions * _ROWS_PER_ACTION)
            except TooManyRowsError as error:
                raise _refusal(
                    f"'{action.name}' alone takes {error.rows:,} rows", max_actions
                ) from None
            if (count := sum(map(len, found))) > max_actions:
                raise _refusal(f"there are at least {count:,} ground actions", max_actions)
            stale |= {other for other, names in enumerate(watched) if names & grown}
    return list(map(unique_rows, found))


def instantiate(task: Task, arguments: list[Table]) -> Task:
    """The task with an action for each row, in the order of schemas and then of arguments."""
    expander = Expander(task)
    actions = []
    for schema, rows in zip(task.actions, arguments, strict=True):
        names = [parameter.name for parameter in schema.parameters]
        for row in rows.tolist():
            binding: dict[str, Term] = dict(zip(names, row, strict=True))
            precondition = expander.bind(schema.precondition, binding)
            if precondition != FALSE:
                effects = tuple([_bind_effect(e, binding, expander) for e in schema.effects])
                actions.append(
                    Action(schema.name, bind(schema.arguments, binding), (), precondition, effects)
                )
    return replace(task, actions=tuple(actions))


def _bind_effect(effect: Effect, binding: dict[str, Term], expander: Expander) -> Effect:
    predicate, terms, positive = effect.literal
    condition = TRUE if effect.condition == TRUE else expander.bind(effect.condition, binding)
    return Effect(Literal(predicate, bind(terms, binding), positive), condition, effect.variables)


def _watched(action: Action) -> set[str]:
    formulas = (action.precondition, *(effect.condition for effect in action.effects))
    return {literal.predicate for formula in formulas for literal in literals(formula)}


def _fire(
    action: Action, tables: dict[str, Table], static: dict[str, Table], max_rows: int
) -> tuple[Table, set[str]]:
    """Add the schema's effects to `tables`. Returns its arguments and the predicates that grew."""
    domains = {parameter.name: parameter.domain for parameter in action.parameters}
    bindings = extend(UNIT, domains, conjuncts(action.precondition), tables, static, max_rows)
    grown = set()
    for effect in action.effects:
        name, terms, positive = effect.literal
        if positive:
            scope = domains | {variable.name: variable.domain for variable in effect.variables}
            fired: Bindings = extend(
                bindings, scope, conjuncts(effect.condition), tables, static, max_rows
            )
            merged = unique_rows(np.concatenate((tables[name], fired.columns(terms))))
            if len(merged) > len(tables[name]):
                tables[name] = merged
                grown.add(name)
    return bindings.columns(list(domains)), grown


def _refusal(reason: str, max_actions: int) -> LimitError:
    return LimitError(
        f"the task is too large to ground: {reason}, and the limit is {max_actions:,} actions; "
        "use --encoding terms or qbf"
    )
