"""Any plan, from one formula whose horizon grows fast. Ground actions may share a step."""

from collections.abc import Iterator
from itertools import takewhile
from math import ceil

from qbfc.backends.solvers.embedded import Session
from qbfc.encodings.orderings.parallel import allows_parallel_steps
from qbfc.encodings.templates import Stepping
from qbfc.pipeline.driver import Driver
from qbfc.search.bounded import Tools, compiling, decide, extend, geometric
from qbfc.search.shortest import in_strides, too_long
from qbfc.search.strategy import EVERY_LENGTH, Finding, Findings, weighted

_GROWTH = 1.4
_FIRST_BUDGET = 1000
_SEQUENTIAL_WEIGHT = 4
"""Without parallel steps this seldom wins, so its work counts more."""


def long_horizons(driver: Driver, tools: Tools, max_length: int) -> Findings:
    """A horizon is left after a budget of conflicts rather than refuted.

    A longer one contains the shorter ones, and inherits what was learnt on them.
    """
    yield from compiling(driver)
    yield too_long(driver)
    encoding = driver.encoding
    # A parallel plan may have more actions than steps, and so exceed a bound on its length.
    parallel = max_length == EVERY_LENGTH and not (encoding.quantifiers or encoding.build)
    parallel = parallel and allows_parallel_steps(driver.program)
    horizons = up_to(max_length, geometric(_GROWTH))
    if not (engine := tools.engine_for(driver)):
        yield from in_strides(driver, tools, horizons, parallel)
        return
    unrolling = driver.unroll(0, Stepping(may_idle=True, parallel=parallel))
    session, conflicts = Session(unrolling.circuit, engine), _FIRST_BUDGET
    for horizon in horizons:
        at_goal = extend(driver, unrolling, horizon)
        is_last = horizon == max_length or not driver.fits(ceil(horizon * _GROWTH))
        deciding = decide(session, [at_goal], None if is_last else conflicts)
        verdict = yield from weighted(1 if parallel else _SEQUENTIAL_WEIGHT, deciding)
        if verdict:
            yield Finding(plan=unrolling.plan_map().decode(session.model()), is_last=True)
            return
        unrolling.circuit.require(-at_goal)
        if verdict is None:
            conflicts += conflicts // 2
        else:
            yield Finding(range(horizon + 1))


def up_to(last: int, horizons: Iterator[int]) -> Iterator[int]:
    yield from takewhile(lambda horizon: horizon < last, horizons)
    yield last
