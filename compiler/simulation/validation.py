"""Checks a plan by simulating it, and says what fails.

For a conformant task, a SAT solver first looks for a scenario that defeats the plan. The plan is
then simulated in that scenario, as in a classical task, which shows where and why it fails.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice
from typing import TypeAlias, cast

from qbfc.ir.formula import FALSE, And, Forall, Formula, Literal, Variable, literals
from qbfc.ir.lifted import HAS_VALUE, Task
from qbfc.ir.origins import as_written
from qbfc.ir.pddl_text import formula_text
from qbfc.ir.plan import PlanStep
from qbfc.ir.uncertainty import Scenario
from qbfc.simulation.conformant.worlds import started_in
from qbfc.simulation.matching import Binding, holds, solutions
from qbfc.simulation.queries import prepare
from qbfc.simulation.simulator import BoundAction, Simulator, UnknownStep
from qbfc.simulation.state import Fact, State

_MAX_SHOWN_CHARACTERS = 300
_MAX_NAMED_CONDITIONS = 50

_Failure: TypeAlias = tuple[Formula, Binding]
"""A condition that is false under a binding of its variables."""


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
    initial_state: tuple[str, ...] | None = field(default=None, kw_only=True)
    """For an invalid plan of a task with open atoms: those that are true where it fails."""
    outcomes: tuple[str, ...] = field(default=(), kw_only=True)
    """For an invalid plan: the part that each `oneof` effect picks on the way to the failure."""


def validate(task: Task, plan: Sequence[PlanStep]) -> Validation:
    """Check a plan of a task as the front end made it, before any pass."""
    if not task.uncertainty:
        return _simulate(task, plan, Scenario(world=()))
    # A classical task need not wait for these imports.
    from qbfc.simulation.conformant.actions import PlanGrounder
    from qbfc.simulation.conformant.checking import any_scenario, defeating_scenario

    defeat = defeating_scenario(PlanGrounder(task), plan)
    scenario = defeat or any_scenario(task.uncertainty)
    validation = _simulate(started_in(task, scenario.world), plan, scenario)
    assert validation.valid == (defeat is None), "the simulator and the SAT solver disagree"
    if validation.valid or not task.uncertainty.open_atoms:
        return validation
    true_atoms = tuple(formula_text(atom, task.objects) for atom in scenario.world)
    return replace(validation, initial_state=true_atoms)


def _simulate(task: Task, plan: Sequence[PlanStep], scenario: Scenario) -> Validation:
    """Run the plan from the task's one initial state, under the scenario's outcomes."""
    simulator = Simulator(task)
    cost = task.initial_cost
    picks: list[str] = []

    def invalid(failed_step: int | None, reason: str) -> Validation:
        return Validation(
            valid=False, cost=cost, failed_step=failed_step, reason=reason, outcomes=tuple(picks)
        )

    for number, step in enumerate(plan, 1):
        try:
            instance = simulator.instance(step)
        except UnknownStep as error:
            return invalid(number, f"step {number}, {step}: {error}")
        if not simulator.is_applicable(instance):
            why = why_not_applicable(task, instance, simulator.state)
            return invalid(number, f"step {number}, {step}: {why}")
        # The outcome atoms are true for just this step.
        outcome = [cast("Fact", atom[:2]) for atom in scenario.outcome(number - 1)]
        simulator.state.flip(outcome)
        for pick in _picked_parts(task, instance, simulator.state):
            picks.append(f"step {number}, {step}: {pick}")
        cost += simulator.cost(instance)
        simulator.apply(instance)
        simulator.state.flip(outcome)
    if simulator.is_at_goal():
        return Validation(valid=True, cost=cost)
    why = _why_not("goal", _failures(task.goal, (), {}, simulator.state), task)
    return invalid(None, f"at the end of the plan, {why}")


def why_not_applicable(task: Task, instance: BoundAction, state: State) -> str:
    """The sentence that names the false parts of a step's precondition."""
    action = instance.schema.action
    failures = _failures(action.precondition, action.parameters, instance.binding, state)
    return _why_not("precondition", failures, task)


def _picked_parts(task: Task, instance: BoundAction, state: State) -> Iterator[str]:
    """Say which part each `oneof` of the step picks, where its condition holds."""
    action = instance.schema.action
    for oneof in action.oneofs:
        scope = action.parameters + oneof.variables
        bindings = solutions(
            prepare(oneof.condition, scope), oneof.variables, instance.binding, state
        )
        for binding in bindings:
            is_picked = [holds(prepare(part, scope), binding, state) for part in oneof.parts]
            text = f"the oneof at {oneof.place} picks part {is_picked.index(True) + 1}"
            for variable in oneof.variables:
                text += f" for {as_written(variable.name)} = {task.objects[binding[variable.name]]}"
            yield text


def _failures(
    formula: Formula, scope: tuple[Variable, ...], binding: Binding, state: State
) -> Iterator[_Failure]:
    """The false conjuncts of a formula, under each counterexample to a ∀."""
    if isinstance(formula, And):
        for part in formula.parts:
            yield from _failures(part, scope, binding, state)
    elif isinstance(formula, Forall):
        scope += formula.variables
        negated_body = prepare(formula.body, scope, positive=False)
        for counterexample in solutions(negated_body, formula.variables, binding, state):
            yield from _failures(formula.body, scope, counterexample, state)
    elif not holds(prepare(formula, scope), binding, state):
        # Of a conditional cost that applies, only the missing value is of interest.
        missing_values = filter(_is_about_a_cost_value, literals(formula))
        yield next(missing_values, formula), binding


def _is_about_a_cost_value(formula: Formula) -> bool:
    return isinstance(formula, Literal) and formula.predicate.startswith(HAS_VALUE)


def _why_not(kind: str, failures: Iterator[_Failure], task: Task) -> str:
    """The sentence that names the false parts of a precondition or of the goal."""
    found = list(islice(failures, _MAX_NAMED_CONDITIONS + 1))
    if any(formula == FALSE for formula, _ in found):
        return f"the {kind} can never hold"
    named = found[:_MAX_NAMED_CONDITIONS]
    by_text = {formula_text(formula, task.objects, binding): formula for formula, binding in named}
    false_conditions = []
    reasons = []
    for text, formula in by_text.items():
        if _is_about_a_cost_value(formula):
            reasons.append(f"the cost {text[text.index('(') :]} has no value")
        elif len(text) > _MAX_SHOWN_CHARACTERS:
            false_conditions.append(f"{text[:_MAX_SHOWN_CHARACTERS]} ...")
        else:
            false_conditions.append(text)
    if len(found) > len(named):
        false_conditions.append("more")
    if len(false_conditions) > 1:
        *others, last = false_conditions
        reasons.insert(0, f"the {kind}s {', '.join(others)} and {last} do not hold")
    elif false_conditions:
        reasons.insert(0, f"the {kind} {false_conditions[0]} does not hold")
    return "; ".join(reasons)
