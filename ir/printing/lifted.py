"""The text of the lifted IR: objects, initial state, axioms, actions, goal and invariants."""

from collections.abc import Iterator

from qbfc.ir.formula import conjuncts
from qbfc.ir.lifted import Action, Task
from qbfc.ir.printing.notation import Notation


def lifted_lines(task: Task) -> Iterator[str]:
    notation = Notation(task.objects, task.types)
    yield f"task {task.problem_name} of {task.domain_name}"
    yield notation.objects_line()
    yield from notation.type_lines(task.types)
    for name, relation in task.initial.items():
        yield f"predicate {name}/{relation.arity} initially {notation.relation(relation)}"
    yield from notation.uncertainty_lines(task.uncertainty)
    for name, values in task.functions.items():
        yield f"function {name}"
        for row, value in sorted(values.items()):
            yield f"  {notation.call(name, row)} = {value}"
    for axiom in task.axioms:
        head = f"{axiom.predicate}({notation.variables(axiom.parameters)})"
        yield f"derive {head} in stratum {axiom.stratum} if {notation.formula(axiom.body)}"
    for action in task.actions:
        yield from _action_lines(action, notation)
    yield f"goal {notation.formula(task.goal)}"
    if task.has_costs:
        yield f"minimize {task.cost_counter}"
    yield from notation.property_lines(task.facts)


def _action_lines(action: Action, notation: Notation) -> Iterator[str]:
    """The action as a plan shows it, then its parameters unless it is ground, and its body."""
    yield f"action {notation.call(action.name, action.arguments)}"
    for parameter in action.parameters:
        yield f"  parameter {notation.variables([parameter])}"
    for precondition in conjuncts(action.precondition):
        yield f"  require {notation.formula(precondition)}"
    for effect in action.effects:
        literal = notation.formula(effect.literal)
        yield f"  make {notation.qualified(literal, effect.variables, when=effect.condition)}"
    for cost in action.costs:
        if isinstance(cost.amount, str):
            amount = notation.call(cost.amount, cost.terms)
        else:
            amount = str(cost.amount)
        yield f"  cost {notation.qualified(amount, cost.variables, when=cost.condition)}"
