"""Distinct plans, the best first. Each that is found is excluded from the formula."""

from fractions import Fraction

from qbfc.ir.plan import Plan
from qbfc.pipeline.driver import Driver
from qbfc.search.bounded import Bounded, Tools, compiling
from qbfc.search.shortest import too_long
from qbfc.search.strategy import EVERY_LENGTH, Finding, Findings
from qbfc.simulation.validation import validate


def shortest_first(driver: Driver, tools: Tools, max_length: int) -> Findings:
    yield from compiling(driver)
    yield too_long(driver)
    bounded = Bounded.of(driver, tools)
    for horizon in range(max_length + (max_length < EVERY_LENGTH)):
        while (plan := (yield from bounded.plan(horizon))) is not None:
            bounded.excluded.append(plan)
            yield Finding(plan=plan)
        if not (yield from bounded.can_go_on(horizon, None, may_loop=True)):
            yield Finding(range(0 if bounded.excluded else EVERY_LENGTH))
            break
        yield Finding(range(0 if bounded.excluded else horizon + 1))
    yield Finding(is_last=True)


def cheapest_first(driver: Driver, tools: Tools, max_length: int) -> Findings:
    """Within a bound on the length, the order is among the plans of that length at most."""
    yield from compiling(driver)
    yield too_long(driver)
    bounded, unit = Bounded.of(driver, tools), driver.program.cost_unit
    is_bounded = max_length < EVERY_LENGTH
    horizon = max_length if is_bounded else 0
    best: Plan | None = None
    less: Fraction | None = None
    while True:
        while (plan := (yield from bounded.plan(horizon, less))) is not None:
            best, less = plan, validate(driver.task, plan).cost - unit
        if not is_bounded and (yield from bounded.can_go_on(horizon, less, may_loop=True)):
            horizon += 1
            continue
        if best is None or less is None:
            yield Finding(range(0 if bounded.excluded else max_length + is_bounded), is_last=True)
            return
        while best is not None:
            bounded.excluded.append(best)
            yield Finding(plan=best, cost_bound=None if is_bounded else less + unit)
            best = yield from bounded.plan(horizon, less + unit)
        less = None
