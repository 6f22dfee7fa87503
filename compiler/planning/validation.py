"""Checks a plan by simulating it, and says what fails."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from qbfc.ir.formula import FALSE, And, Equal, Exists, Forall, Formula, Literal, Or, Term, Variable
from qbfc.ir.lifted import Task
from qbfc.ir.plan import PlanStep
from qbfc.planning.matching import Binding, holds, solutions
from qbfc.planning.queries import prepare
from qbfc.planning.simulator import Simulator, UnknownStep
from qbfc.planning.state import State

_MAX_SHOWN = 300


@dataclass(frozen=True)
class Validation:
    valid: bool
    cost: Fraction
    """Of the steps that ran. Each costs 1 unless the task has action costs."""
    failed_step: int | None = None
    """Counts from 1. None if all steps ran, whether or not they reach the goal."""
    reason: str = ""
    """Empty for a valid plan."""


def validate(task: Task, plan: Sequence[PlanStep]) -> Validation:
    """`task` is as the front end made it, before any pass."""
    simulator = Simulator(task)
    cost = Fraction(task.functions.get("total-cost", {}).get((), 0) if task.has_costs else 0)
    for number, step in enumerate(plan, 1):
        try:
            instance = simulator.instance(step)
        except UnknownStep as error:
            return Validation(False, cost, number, f"step {number}, {step}: {error}")
        if not simulator.is_applicable(instance):
            action = instance.schema.action
            why = _why_not(
                action.precondition, action.parameters, instance.binding, simulator.state, task
            )
            return Validation(False, cost, number, f"step {number}, {step}: the precondition {why}")
        cost += simulator.cost(instance)
        simulator.apply(instance)
    if simulator.is_at_goal():
        return Validation(True, cost)
    why = _why_not(task.goal, (), {}, simulator.state, task)
    return Validation(False, cost, None, f"at the end of the plan, the goal {why}")


def _why_not(
    formula: Formula, scope: tuple[Variable, ...], binding: Binding, state: State, task: Task
) -> str:
    """Narrow a false formula down to its first false conjunct, under a counterexample to a ∀."""
    while isinstance(formula, And | Forall):
        if isinstance(formula, And):
            formula = next(p for p in formula.parts if not holds(prepare(p, scope), binding, state))
        else:
            scope += formula.variables
            failure = prepare(formula.body, scope, positive=False)
            binding = next(solutions(failure, formula.variables, binding, state))
            formula = formula.body
    if formula == FALSE:
        return "can never hold"
    text = _show(formula, binding, task.objects)
    return f"{text if len(text) <= _MAX_SHOWN else text[:_MAX_SHOWN] + ' ...'} does not hold"


def _show(formula: Formula, binding: Binding, objects: Sequence[str]) -> str:
    def name(term: Term) -> str:
        value = binding.get(term, term) if isinstance(term, str) else term
        return value if isinstance(value, str) else objects[value]

    words: list[str] = []
    match formula:
        case Literal(predicate, terms):
            words = [predicate, *map(name, terms)]
        case Equal(left, right):
            words = ["=", name(left), name(right)]
        case And(parts) | Or(parts):
            words = [type(formula).__name__.lower(), *[_show(p, binding, objects) for p in parts]]
        case Exists(variables, body) | Forall(variables, body):
            names = " ".join(variable.name for variable in variables)
            words = [type(formula).__name__.lower(), f"({names})", _show(body, binding, objects)]
    text = f"({' '.join(words)})"
    is_negated = isinstance(formula, Literal | Equal) and not formula.positive
    return f"(not {text})" if is_negated else text
