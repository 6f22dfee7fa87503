"""What the lifted IR can say, and PDDL cannot."""

from collections.abc import Iterator
from fractions import Fraction

from qbfc.backends.pddl.notation import decimal_places
from qbfc.backends.pddl.outcomes import is_nested
from qbfc.ir.formula import Formula, Ordered, subformulas
from qbfc.ir.lifted import Task


def find_obstacle(task: Task) -> str | None:
    """Name what keeps the task from being written with the same plans, if anything does."""
    if task.uncertainty.outcomes and not all(is_nested(action, task) for action in task.actions):
        return "outcomes that no `oneof` effects stand for"
    if len({action.signature for action in task.actions}) < len(task.actions):
        return "two actions with one name and as many parameters"
    for action in task.actions:
        if action.arguments != tuple(parameter.name for parameter in action.parameters):
            return "an action whose arguments in a plan are not its parameters"
    for condition in _conditions(task):
        if any(isinstance(part, Ordered) for part in subformulas(condition)):
            return "an order of objects"
    if any(decimal_places(number) is None for number in numbers_in_costs(task)):
        return "a cost that is no decimal number"
    return None


def numbers_in_costs(task: Task) -> set[Fraction]:
    """Collect the numbers that the task's PDDL would hold."""
    numbers = {task.initial_cost}
    if task.has_costs:
        for amount in {cost.amount for action in task.actions for cost in action.costs}:
            if isinstance(amount, str):
                numbers.update(task.functions.get(amount, {}).values())
            else:
                numbers.add(amount)
    return numbers


def _conditions(task: Task) -> Iterator[Formula]:
    yield task.goal
    for axiom in task.axioms:
        yield axiom.body
    for action in task.actions:
        yield action.precondition
        yield from (effect.condition for effect in action.effects)
        yield from (cost.condition for cost in action.costs)
