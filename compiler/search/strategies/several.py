"""Distinct plans, the best first. Each plan that is listed is then excluded from the formula."""

from fractions import Fraction
from itertools import count

from qbfc.ir.plan import Plan
from qbfc.pipeline.driver import Driver
from qbfc.search.bounded.compiling import compile_and_refute
from qbfc.search.bounded.horizons import HorizonWalk, up_to
from qbfc.search.bounded.questions import AT_MOST, BoundedPlanner, SolverSetup, bounded_planner
from qbfc.search.findings import EVERY_LENGTH, UNBOUNDED, Finding, Findings
from qbfc.search.work import Computation
from qbfc.simulation.validation import validate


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
