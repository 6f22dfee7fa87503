"""A step is not applicable if a function that gives its cost has no value, as in VAL."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

from qbfc.ir.formula import Formula, Literal, conjoin, conjuncts, disjoin, forall, negate
from qbfc.ir.lifted import HAS_VALUE, Action, Cost, Task
from qbfc.ir.relation import Relation, Row


def require_cost_values(task: Task) -> Task:
    """State it as a precondition, which every pass, encoding and the validator then obey."""
    defined: dict[str, Relation] = {}

    def demands(action: Action) -> Iterator[Formula]:
        for cost in action.costs:
            if isinstance(cost.amount, str):
                values = task.functions.get(cost.amount, {})
                if not all(row in values for row in _arguments(cost, action, task)):
                    name = HAS_VALUE + cost.amount
                    if name not in defined:
                        defined[name] = Relation.of(len(cost.terms), values)
                    demand = disjoin((negate(cost.condition), Literal(name, cost.terms)))
                    yield forall(cost.variables, demand)

    actions = tuple(
        replace(action, precondition=conjoin((action.precondition, *extra)))
        if (extra := list(demands(action)))
        else action
        for action in task.actions
    )
    return replace(task, actions=actions, initial={**task.initial, **defined})


def _arguments(cost: Cost, action: Action, task: Task) -> Iterable[Row]:
    """At least the rows at which the action can read the function."""
    for part in conjuncts(action.precondition):
        is_fact = isinstance(part, Literal) and part.predicate in task.static_predicates
        if isinstance(part, Literal) and is_fact and part.positive and part.terms == cost.terms:
            # One at a time: a set of a million tuples would more than double the memory.
            return (tuple(row.tolist()) for row in task.initial[part.predicate].rows)
    domains = {v.name: v.domain for v in (*action.parameters, *cost.variables)}
    return product(*(domains[term] if isinstance(term, str) else (term,) for term in cost.terms))
