"""A better plan from a given one: drop needless steps, and solve windows of the plan again.

A window is a run of consecutive steps. Its task leads from the state before it to what the rest of
the plan needs. That goal is only a good guess, so a patched plan is validated before it is kept.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, Protocol

from qbfc.ir.formula import TRUE, Formula, Literal, conjuncts, substitute
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanStep
from qbfc.passes.base import Keeps
from qbfc.pipeline.driver import Settings
from qbfc.search import tuning
from qbfc.search.bounded.questions import BoundedPlanner, SolverSetup
from qbfc.search.findings import Finding, Findings
from qbfc.search.strategies.any_plan.links import (
    Link,
    LinkFinder,
    RecompilingLinkFinder,
    link_finder,
)
from qbfc.search.work import Computation, run_to_end, within_budget
from qbfc.simulation.simulator import BoundAction, Simulator
from qbfc.simulation.validation import validate


class _Badness(NamedTuple):
    """Orders plans: valid ones first, then the cheaper, then the shorter."""

    is_invalid: bool
    cost: Fraction
    length: int


def shorten(
    task: Task, settings: Settings, setup: SolverSetup, plan: Plan, budget: int
) -> Findings:
    """Yield ever better plans, until the budget of work is spent or a part of it gains nothing."""

    def badness(candidate: Plan) -> _Badness:
        validation = validate(task, candidate)
        return _Badness(not validation.valid, validation.cost, len(candidate))

    plan = min(remove_redundant_steps(task, plan), plan, key=badness)
    yield Finding(plan=plan)
    windows = _WindowSolver(task, settings, setup)
    patience = int(tuning.SHORTENING_PATIENCE * budget)
    spent = 0
    limit = patience
    for width in tuning.WINDOW_WIDTHS:
        overlap = width // 2
        start = 0
        while spent < limit and len(plan) > 1 and (start == 0 or start + overlap < len(plan)):
            end = start + width
            planner, work = run_to_end(within_budget(budget, windows.planner(plan, start, end)))
            spent += work + tuning.WORK_PER_SIMULATED_STEP * len(plan)
            if planner is None:
                break
            solving = windows.better_steps(planner, plan, start, end)
            patch, work = run_to_end(within_budget(patience // tuning.HARD_WINDOWS, solving))
            spent += work
            if patch is not None:
                patched = plan[:start] + patch + plan[end:]
                if badness(patched) < badness(plan):
                    plan = patched
                    limit = min(spent + patience, budget)
                    yield Finding(plan=plan)
                    continue
            start += overlap
    yield Finding(is_final=True)


class Rehearsal(Protocol):
    """Tries steps out. It starts where the task does."""

    def take(self, step: PlanStep) -> None:
        """Move on by a step, for good."""

    def completion(self, steps: Plan) -> Plan | None:
        """Return those of the steps that apply in turn, if they reach the goal. Do not move on."""


def drop_steps(plan: Plan, rehearsal: Rehearsal) -> Iterator[Plan]:
    """One sweep of greedy action elimination (Nakhost and Müller 2010).

    Each step in turn is left out on trial, with the later ones that then do not apply. If the rest
    still reaches the goal, it becomes the plan. This yields the plan after each trial.
    """
    position = 0
    while position < len(plan):
        rest = rehearsal.completion(plan[position + 1 :])
        if rest is None:
            rehearsal.take(plan[position])
            position += 1
        else:
            plan = plan[:position] + rest
        yield plan


def remove_redundant_steps(task: Task, plan: Plan) -> Plan:
    """Sweep a valid plan again and again: without a late step, an early one may be needless."""
    while True:
        shorter = min(drop_steps(plan, _InSimulator(task, plan)), key=len, default=plan)
        if len(shorter) == len(plan):
            return plan
        plan = shorter


class _InSimulator:
    """A `Rehearsal` of a plan's steps in the one world of a classical task."""

    def __init__(self, task: Task, plan: Plan) -> None:
        self._simulator = Simulator(task)
        self._instances = {step: self._simulator.instance(step) for step in plan}

    def take(self, step: PlanStep) -> None:
        self._simulator.apply(self._instances[step])

    def completion(self, steps: Plan) -> Plan | None:
        simulator = self._simulator
        taken, changes = [], []
        for step in steps:
            if simulator.is_applicable(self._instances[step]):
                taken.append(step)
                changes += simulator.apply(self._instances[step])
        is_at_goal = simulator.is_at_goal()
        simulator.state.flip(changes)
        return tuple(taken) if is_at_goal else None


class _WindowSolver:
    """Asks for other steps in place of those from `start` up to `end`, as for a chain's link."""

    def __init__(self, task: Task, settings: Settings, setup: SolverSetup) -> None:
        self._by_cost = task.has_costs and not settings.encoding.build
        if self._by_cost:
            settings = replace(settings, passes="", needs=Keeps.EVERY_PLAN, with_costs=True)
        self._task, self._settings, self._setup = task, settings, setup
        self._recompiling = RecompilingLinkFinder(task, settings, setup, escapes=())
        self._compiled: LinkFinder | None = None
        self._compiled_subgoals: set[Formula] = set()

    def planner(self, plan: Plan, start: int, end: int) -> Computation[BoundedPlanner]:
        """Make the planner for the task that the window solves."""
        simulator = Simulator(self._task)
        steps = [simulator.instance(step) for step in plan]
        changed_predicates: set[str] = set()
        for step in steps[:start]:
            changed_predicates.update(predicate for predicate, _ in simulator.apply(step))
        state = simulator.state.relations(sorted(changed_predicates))

        needs = _regressed_goal(self._task, steps[end:])
        if needs is None:
            needs = _same_changes(simulator, steps[start:end])
            finder: LinkFinder = self._recompiling
        else:
            finder = self._finder_for(needs, steps[end : end + tuning.SHORTENING_LOOKAHEAD])
        return finder.planner(Link(state, keep=needs))

    def better_steps(
        self, planner: BoundedPlanner, plan: Plan, start: int, end: int
    ) -> Computation[Plan | None]:
        """Look for steps that are cheaper and no more; without a metric, for fewer steps."""
        length = len(plan[start:end])
        if not self._by_cost:
            answer = yield from planner.ask(length - 1)
            return answer.plan
        # A plan's beginning misses the goal, but the validator tells its cost all the same.
        cost = validate(self._task, plan[:end]).cost - validate(self._task, plan[:start]).cost
        max_cost = self._task.initial_cost + cost - planner.driver.program.cost_unit
        answer = yield from planner.ask(length, max_cost)
        return answer.plan

    def _finder_for(self, needs: Sequence[Formula], later: Sequence[BoundAction]) -> LinkFinder:
        """Return a finder for the needs. A new one also gets what the next windows will need."""
        task = self._task
        if self._compiled is None or not self._compiled_subgoals.issuperset(needs):
            subgoals = dict.fromkeys((*needs, *conjuncts(task.goal), *_preconditions(task, later)))
            self._compiled = link_finder(task, self._settings, self._setup, (), list(subgoals))
            self._compiled_subgoals = set(subgoals)
        return self._compiled


def _regressed_goal(task: Task, steps: Sequence[BoundAction]) -> list[Formula] | None:
    """What must hold for the steps to reach the goal. None unless that is plain literals."""
    needs: dict[Formula, None] = dict.fromkeys(conjuncts(task.goal))
    if not steps:
        return list(needs)
    for step in reversed(steps):
        schema, binding = step
        for effect in schema.action.effects:
            if effect.variables or effect.condition != TRUE:
                return None
            needs.pop(substitute(effect.literal, binding), None)
        needs |= dict.fromkeys(_preconditions(task, [step]))
    for need in needs:
        if not isinstance(need, Literal) or need.predicate not in task.initial:
            return None
    return list(needs)


def _preconditions(task: Task, steps: Iterable[BoundAction]) -> Iterator[Formula]:
    """The conjuncts of the steps' preconditions, without the literals that never change."""
    for schema, binding in steps:
        for part in conjuncts(schema.action.precondition):
            if not isinstance(part, Literal) or part.predicate not in task.static_predicates:
                yield from conjuncts(substitute(part, binding))


def _same_changes(simulator: Simulator, steps: Sequence[BoundAction]) -> list[Formula]:
    """The values that the steps leave in the atoms which they touch."""
    touched = set()
    for step in steps:
        touched.update(simulator.apply(step))
    literals: list[Formula] = []
    for predicate, row in sorted(touched):
        is_true = bool(simulator.state.matches(predicate, row))
        literals.append(Literal(predicate, row, is_true))
    return literals
