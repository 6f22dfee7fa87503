"""Checks a plan by simulating it, and says what fails."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import TypeAlias

from qbfc.ir.formula import (
    FALSE,
    And,
    Forall,
    Formula,
    Variable,
    literals,
)
from qbfc.ir.lifted import HAS_VALUE, Task
from qbfc.ir.pddl_text import formula_text
from qbfc.ir.plan import PlanStep
from qbfc.simulation.matching import Binding, holds, solutions
from qbfc.simulation.queries import prepare
from qbfc.simulation.simulator import Simulator, UnknownStep
from qbfc.simulation.state import State

_MAX_SHOWN = 300
_MAX_NAMED = 50


@dataclass(frozen=True)
class Validation:
    """The outcome of simulating a plan."""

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
    cost = task.initial_cost
    for number, step in enumerate(plan, 1):
        try:
            instance = simulator.instance(step)
        except UnknownStep as error:
            return Validation(False, cost, number, f"step {number}, {step}: {error}")
        if not simulator.is_applicable(instance):
            action = instance.schema.action
            failures = _failures(
                action.precondition, action.parameters, instance.binding, simulator.state
            )
            why = _why_not("precondition", failures, task)
            return Validation(False, cost, number, f"step {number}, {step}: {why}")
        cost += simulator.cost(instance)
        simulator.apply(instance)
    if simulator.is_at_goal():
        return Validation(True, cost)
    why = _why_not("goal", _failures(task.goal, (), {}, simulator.state), task)
    return Validation(False, cost, None, f"at the end of the plan, {why}")


_Failure: TypeAlias = tuple[Formula, Binding]


def _failures(
    formula: Formula, scope: tuple[Variable, ...], binding: Binding, state: State
) -> Iterator[_Failure]:
    """The false conjuncts of a formula, under each counterexample to a ∀."""
    if isinstance(formula, And):
        for part in formula.parts:
            yield from _failures(part, scope, binding, state)
    elif isinstance(formula, Forall):
        scope += formula.variables
        denial = prepare(formula.body, scope, positive=False)
        for counterexample in solutions(denial, formula.variables, binding, state):
            yield from _failures(formula.body, scope, counterexample, state)
    elif not holds(prepare(formula, scope), binding, state):
        # Of a conditional cost that applies, only the missing value is of interest.
        unset = (x for x in literals(formula) if x.predicate.startswith(HAS_VALUE))
        yield next(unset, formula), binding


def _why_not(kind: str, failures: Iterator[_Failure], task: Task) -> str:
    found = list(islice(failures, _MAX_NAMED + 1))
    if any(formula == FALSE for formula, _ in found):
        return f"the {kind} can never hold"
    texts = dict.fromkeys(formula_text(f, task.objects, b) for f, b in found[:_MAX_NAMED])
    unset = [text for text in texts if text.startswith(f"({HAS_VALUE}")]
    false = [
        t if len(t) <= _MAX_SHOWN else f"{t[:_MAX_SHOWN]} ..." for t in texts if t not in unset
    ]
    false += ["more"] * (len(found) > _MAX_NAMED)
    reasons = [f"the cost {text.replace(HAS_VALUE, '')} has no value" for text in unset]
    if len(false) > 1:
        reasons.insert(0, f"the {kind}s {', '.join(false[:-1])} and {false[-1]} do not hold")
    elif false:
        reasons.insert(0, f"the {kind} {false[0]} does not hold")
    return "; ".join(reasons)
