"""A better plan from a given one: drop needless steps, and solve windows of the plan again.

A window is a run of consecutive steps. Its task leads from the state before it to what the rest of
the plan needs. That goal is only a good guess, so a patched plan is validated before it is kept.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from qbfc.ir.formula import TRUE, Formula, Literal, conjoin, conjuncts, substitute
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.passes.base import Keeps
from qbfc.pipeline.driver import Driver, Settings
from qbfc.search import tuning
from qbfc.search.bounded.compiling import compile_program
from qbfc.search.bounded.questions import AT_MOST, SolverSetup, bounded_planner
from qbfc.search.findings import Finding, Findings
from qbfc.search.work import Computation, run_to_end, within_budget
from qbfc.simulation.redundancy import remove_redundant_steps
from qbfc.simulation.simulator import Instance, Simulator
from qbfc.simulation.validation import validate


class _Badness(NamedTuple):
    """Orders plans: valid ones first, then the cheaper, then the shorter."""

    is_invalid: bool
    cost: Fraction
    length: int


def shorten(
    task: Task, settings: Settings, setup: SolverSetup, plan: Plan, budget: int
) -> Findings:
    """Yield ever better plans, until the budget of work is spent."""

    def badness(candidate: Plan) -> _Badness:
        validation = validate(task, candidate)
        return _Badness(not validation.valid, validation.cost, len(candidate))

    plan = min(remove_redundant_steps(task, plan), plan, key=badness)
    yield Finding(plan=plan)
    budget_per_window = budget // tuning.WINDOWS_PER_BUDGET
    for width in tuning.WINDOW_WIDTHS:
        overlap = width // 2
        start = 0
        while budget > 0 and len(plan) > 1 and (start == 0 or start + overlap < len(plan)):
            end = start + width
            subtask = _task_of_window(task, plan, start, end)
            solving = _better_plan(subtask, settings, setup, plan[start:end])
            patch, work = run_to_end(within_budget(min(budget_per_window, budget), solving))
            budget -= work + tuning.WORK_PER_WINDOW + tuning.WORK_PER_SIMULATED_STEP * len(plan)
            if patch is not None:
                patched = plan[:start] + patch + plan[end:]
                if badness(patched) < badness(plan):
                    plan = patched
                    yield Finding(plan=plan)
                    continue
            start += overlap
    yield Finding(is_final=True)


def _better_plan(
    task: Task, settings: Settings, setup: SolverSetup, old: Plan
) -> Computation[Plan | None]:
    """A plan that is cheaper than the old one and no longer; without a metric, a shorter one."""
    by_cost = task.has_costs and not settings.encoding.build
    if by_cost:
        settings = replace(settings, passes="", needs=Keeps.EVERY_PLAN, with_costs=True)
    driver = Driver(task, replace(settings, shares_results=False))
    yield from compile_program(driver)
    planner = bounded_planner(driver, setup, AT_MOST)
    if by_cost:
        max_cost = validate(task, old).cost - driver.program.cost_unit
        answer = yield from planner.ask(len(old), max_cost)
    else:
        answer = yield from planner.ask(len(old) - 1)
    return answer.plan


def _task_of_window(task: Task, plan: Plan, start: int, end: int) -> Task:
    """The task that the steps from `start` up to `end` solve."""
    simulator = Simulator(task)
    steps = [simulator.instance(step) for step in plan]
    changed_predicates: set[str] = set()
    for step in steps[:start]:
        changed_predicates.update(predicate for predicate, _ in simulator.apply(step))
    initial = {**task.initial, **simulator.state.relations(sorted(changed_predicates))}

    goal: Formula | None = task.goal
    if end < len(plan):
        goal = _regressed_goal(task, steps[end:])
    if goal is None:
        goal = _same_changes(simulator, steps[start:end])
    # Object symmetries need not hold of the new initial state and goal.
    return replace(task, initial=initial, goal=goal, facts=TaskProperties())


def _regressed_goal(task: Task, steps: Sequence[Instance]) -> Formula | None:
    """What must hold for the steps to reach the goal. None unless that is plain literals."""
    needs: dict[Formula, None] = dict.fromkeys(conjuncts(task.goal))
    for schema, binding in reversed(steps):
        for effect in schema.action.effects:
            if effect.variables or effect.condition != TRUE:
                return None
            needs.pop(substitute(effect.literal, binding), None)
        needs |= dict.fromkeys(conjuncts(substitute(schema.action.precondition, binding)))
    for need in needs:
        if not isinstance(need, Literal) or need.predicate not in task.initial:
            return None
    return conjoin(needs)


def _same_changes(simulator: Simulator, steps: Sequence[Instance]) -> Formula:
    """The values that the steps leave in the atoms which they touch."""
    touched = set()
    for step in steps:
        touched.update(simulator.apply(step))
    literals = []
    for predicate, row in sorted(touched):
        is_true = bool(simulator.state.matches(predicate, row))
        literals.append(Literal(predicate, row, is_true))
    return conjoin(literals)
