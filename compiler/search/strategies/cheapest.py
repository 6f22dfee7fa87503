"""The best plans without grounding: a cheapest one, or a list of them.

At each horizon, the solver is asked for ever cheaper plans until there is none. The best plan is
then the cheapest within the horizon. It is the cheapest of all if no sequence of steps as long as
the horizon costs less, plan or not: every longer plan starts with one, and no cost is negative.

For a list, each plan that is found is then excluded from the formula.
"""

from fractions import Fraction
from itertools import count

from qbfc.analysis.sizes import state_count_bound
from qbfc.ir.constraints import Program
from qbfc.ir.formula import TRUE
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.bounded.compiling import compile_and_refute
from qbfc.search.bounded.questions import (
    AT_MOST,
    BoundedPlanner,
    HorizonWalk,
    SolverSetup,
    bounded_planner,
    geometric,
    up_to,
)
from qbfc.search.findings import EVERY_LENGTH, UNBOUNDED, Finding, Findings
from qbfc.search.work import Computation
from qbfc.simulation.validation import validate


class Incumbent:
    """The least cost of the plans that the strategies of one process have found so far."""

    def __init__(self, task: Task) -> None:
        self.cost: Fraction | None = None
        self._task = task

    def offer(self, plan: Plan) -> None:
        cost = validate(self._task, plan).cost
        if self.cost is None or cost < self.cost:
            self.cost = cost

    def cost_to_beat(self, unit: Fraction) -> Fraction | None:
        """The most that a better plan can cost, where all costs are multiples of `unit`."""
        return None if self.cost is None else self.cost - unit


def cheapest_plan(
    driver: Driver, setup: SolverSetup, max_length: int, incumbent: Incumbent
) -> Findings:
    """Yield ever cheaper plans, and ever higher lower bounds on the cost."""
    yield from compile_and_refute(driver, tuning.FIRST_COMPILATION_WEIGHT)
    program = driver.program
    planner = bounded_planner(driver, setup, AT_MOST)
    walk = HorizonWalk(planner, up_to(max_length, geometric(tuning.CHEAPEST_HORIZON_GROWTH)))
    while not walk.is_over:
        horizon = walk.horizon
        answer = yield from walk.ask(incumbent.cost_to_beat(program.cost_unit))
        if answer.plan is not None:
            incumbent.offer(answer.plan)
            yield Finding(plan=answer.plan)
            continue

        # Some cheapest plan visits no state twice, so only such paths need to be ruled out.
        may_be_longer = horizon + 1 < state_count_bound(program)
        if may_be_longer:
            max_cost = incumbent.cost_to_beat(program.cost_unit)
            may_be_longer = yield from planner.has_path(horizon, max_cost, may_loop=False)
        if not may_be_longer:
            if incumbent.cost is None:
                yield Finding(refuted=EVERY_LENGTH)
            else:
                yield Finding(cost_bound=incumbent.cost)
            return

        least_if_longer = driver.task.initial_cost + (horizon + 1) * _least_step_cost(program)
        if incumbent.cost is None:
            yield Finding(refuted=answer.refuted, cost_bound=least_if_longer)
        else:
            yield Finding(cost_bound=min(least_if_longer, incumbent.cost))
    yield Finding(is_final=True)


def first_bound(any_plan: Findings, max_length: int, incumbent: Incumbent) -> Findings:
    """Follow a search for any plan, until some strategy has one.

    That plan bounds the cost of the cheapest, and is something to print at a limit.
    """
    for event in any_plan:
        if incumbent.cost is not None:
            return
        if not isinstance(event, Finding) or event.plan is None:
            yield event
        elif len(event.plan) <= max_length:
            incumbent.offer(event.plan)
            yield Finding(plan=event.plan)


def _least_step_cost(program: Program) -> Fraction:
    """What every step costs at least: the unconditional costs of the cheapest action."""
    units = [0] * len(program.step.selectors)
    for charge, guard in program.step.costs.items():
        if charge.condition == TRUE:
            for action in guard:
                units[action] += charge.amount
    return min(units, default=0) * program.cost_unit


def shortest_first(driver: Driver, setup: SolverSetup, max_length: int) -> Findings:
    """List all plans of one length before any of the next."""
    yield from compile_and_refute(driver)
    planner = bounded_planner(driver, setup, AT_MOST)
    walk = HorizonWalk(planner, up_to(max_length, count()))
    while not walk.is_over:
        horizon = walk.horizon
        answer = yield from walk.ask()
        if answer.plan is not None:
            planner.excluded.append(answer.plan)
            yield Finding(plan=answer.plan)
            continue
        may_be_longer = yield from planner.has_path(horizon, max_cost=None, may_loop=True)
        # Once a plan is excluded, a false formula no longer shows that a length has none.
        if not planner.excluded:
            yield Finding(refuted=answer.refuted if may_be_longer else EVERY_LENGTH)
        if not may_be_longer:
            break
    yield Finding(is_final=True)


def cheapest_first(driver: Driver, setup: SolverSetup, max_length: int) -> Findings:
    """List all plans of one cost before any of the next.

    Under a bound on the length, the order is among the plans within that bound.
    """
    yield from compile_and_refute(driver)
    planner = bounded_planner(driver, setup, AT_MOST)
    is_bounded = max_length < UNBOUNDED
    horizon = max_length if is_bounded else 0
    while True:
        plan, horizon = yield from _cheapest_remaining(planner, horizon, max_length)
        if plan is None:
            break
        cost = validate(driver.task, plan).cost
        while plan is not None:
            planner.excluded.append(plan)
            yield Finding(plan=plan, cost_bound=None if is_bounded else cost)
            answer = yield from planner.ask(horizon, max_cost=cost)
            plan = answer.plan
    if not planner.excluded:
        yield Finding(refuted=range(max_length + 1) if is_bounded else EVERY_LENGTH)
    yield Finding(is_final=True)


def _cheapest_remaining(
    planner: BoundedPlanner, first_horizon: int, max_length: int
) -> Computation[tuple[Plan | None, int]]:
    """The cheapest plan that is not excluded, and the horizon at which that was proved."""
    driver = planner.driver
    best: Plan | None = None
    max_cost: Fraction | None = None
    walk = HorizonWalk(planner, up_to(max_length, count(first_horizon)))
    while True:
        horizon = walk.horizon
        answer = yield from walk.ask(max_cost)
        if answer.plan is not None:
            best = answer.plan
            max_cost = validate(driver.task, best).cost - driver.program.cost_unit
        elif walk.is_over:
            return best, horizon
        else:
            may_be_longer = yield from planner.has_path(horizon, max_cost, may_loop=True)
            if not may_be_longer:
                return best, horizon
