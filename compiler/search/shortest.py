"""A shortest plan: each length in turn."""

from collections.abc import Iterable

from qbfc.analysis.sizes import state_count_bound
from qbfc.backends.solvers.embedded import Session
from qbfc.encodings.templates import Stepping
from qbfc.pipeline.driver import Driver
from qbfc.search.bounded import Tools, compiling, decide, extend, solve_whole
from qbfc.search.strategy import EVERY_LENGTH, Finding, Findings, weighted

_LONG = 50
"""Past this length a plan is ever less likely to be found this way, so the work counts more."""


def shortest(driver: Driver, tools: Tools, lengths: Iterable[int]) -> Findings:
    yield from compiling(driver)
    yield too_long(driver)
    if not (engine := tools.engine_for(driver)):
        for length in lengths:
            encoded = driver.encode(length, exact=True, to_cnf=tools.solver.takes_instances)
            plan = yield from solve_whole(driver, tools, encoded)
            yield Finding(range(length, length + 1)) if plan is None else Finding(plan=plan)
            if plan is not None:
                return
        return
    # One solver, which keeps what it learns.
    unrolling = driver.unroll(0, Stepping())
    session = Session(unrolling.circuit, engine)
    for length in lengths:
        at_goal = extend(driver, unrolling, length)
        deciding = decide(session, [at_goal])
        if (yield from weighted(max(1, length / _LONG) ** 2, deciding)):
            yield Finding(plan=unrolling.plan_map().decode(session.model()))
            return
        if session.is_contradictory():
            # Not even the start of a shortest plan is this long.
            yield Finding(range(length, EVERY_LENGTH))
            return
        unrolling.circuit.require(-at_goal)
        yield Finding(range(length, length + 1))


def in_strides(
    driver: Driver, tools: Tools, horizons: Iterable[int], parallel: bool = False
) -> Findings:
    """A whole formula for each horizon, which asks for at most so many steps."""
    yield from compiling(driver)
    yield too_long(driver)
    for horizon in horizons:
        encoded = driver.encode(horizon, False, parallel, tools.solver.takes_instances)
        plan = yield from solve_whole(driver, tools, encoded)
        yield Finding(range(horizon + 1)) if plan is None else Finding(plan=plan, is_last=True)
        if plan is not None:
            return


def too_long(driver: Driver) -> Finding:
    """The lengths that compiling alone rules out."""
    program = driver.program
    return Finding(range(state_count_bound(program) if program.goal.selectors else 0, EVERY_LENGTH))
