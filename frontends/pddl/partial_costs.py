"""Makes a step inapplicable if a function that gives its cost has no value there, as VAL does.

The rule is stated as a precondition, which every pass, encoding and the validator then obey. It
reads a static predicate that holds where the function has a value. An action whose costs are
always defined, as most are, stays as it is.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product

from qbfc.ir.formula import Formula, Literal, conjoin, conjuncts, disjoin, forall, negate
from qbfc.ir.lifted import HAS_VALUE, Action, Cost, Task
from qbfc.ir.relation import Relation, Row


def require_cost_values(task: Task) -> Task:
    initial = dict(task.initial)
    actions = []
    for action in task.actions:
        guards = []
        for cost in action.costs:
            if not isinstance(cost.amount, str):
                continue
            values = task.functions.get(cost.amount, {})
            if all(row in values for row in _possible_arguments(cost, action, task)):
                continue
            predicate = HAS_VALUE + cost.amount
            if predicate not in initial:
                initial[predicate] = Relation.of(len(cost.terms), values)
            # A conditional cost needs its value only where the condition holds.
            may_be_paid = _under_some_outcome(cost.condition, task)
            guard = disjoin((negate(may_be_paid), Literal(predicate, cost.terms)))
            guards.append(forall(cost.variables, guard))
        if guards:
            action = replace(action, precondition=conjoin((action.precondition, *guards)))
        actions.append(action)
    return replace(task, actions=tuple(actions), initial=initial)


def _under_some_outcome(condition: Formula, task: Task) -> Formula:
    """Drop the conjuncts that pick a part of a `oneof`. A step must apply whichever is picked."""
    outcomes = task.uncertainty.outcomes
    return conjoin(
        part
        for part in conjuncts(condition)
        if not (isinstance(part, Literal) and part.predicate in outcomes)
    )


def _possible_arguments(cost: Cost, action: Action, task: Task) -> Iterable[Row]:
    """Return a superset of the rows at which the action can read the cost's function.

    Usually a static precondition such as `(road ?a ?b)` has the same terms as `(toll ?a ?b)`, and
    its facts will do. Otherwise it is every row that the types allow.
    """
    for part in conjuncts(action.precondition):
        if not (isinstance(part, Literal) and part.positive):
            continue
        if part.predicate in task.static_predicates and part.terms == cost.terms:
            # One at a time: a set of a million tuples would more than double the memory.
            return (tuple(row.tolist()) for row in task.initial[part.predicate].rows)
    variables = (*action.parameters, *cost.variables)
    domains = {variable.name: variable.domain for variable in variables}
    columns = [domains[term] if isinstance(term, str) else (term,) for term in cost.terms]
    return product(*columns)
