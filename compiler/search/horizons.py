"""Searches over plan lengths. Each yields what its attempts show, one at a time."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice, takewhile
from math import ceil
from typing import NamedTuple

from qbfc.backends.solvers.embedded import Session
from qbfc.backends.solvers.recovery import find_plan
from qbfc.backends.solvers.solver import Preprocessor, Solver
from qbfc.encodings.templates import Stepping
from qbfc.encodings.unrolling import Unrolling
from qbfc.ir.plan import Plan
from qbfc.pipeline.driver import Driver
from qbfc.simulation.validation import validate

EVERY_LENGTH = sys.maxsize

_GROWTH = 1.4
_FIRST_BUDGET = 1000


class Outcome(NamedTuple):
    refuted_up_to: int = -1
    """Holds once the attempts before this one, of all workers, have failed too."""
    plan: Plan | None = None


@dataclass(frozen=True)
class Share:
    """Of the horizons up to `max_length`, worker `index` of `workers` takes its turns."""

    max_length: int
    index: int = 0
    workers: int = 1

    def of(self, horizons: Iterator[int]) -> Iterator[int]:
        def capped() -> Iterator[int]:
            yield from takewhile(lambda horizon: horizon < self.max_length, horizons)
            yield self.max_length

        return islice(capped(), self.index, None, self.workers)


def geometric() -> Iterator[int]:
    horizon = 0
    while True:
        yield horizon
        horizon = max(horizon + 1, ceil(horizon * _GROWTH))


def incremental(driver: Driver, engine: str, share: Share) -> Iterator[Outcome]:
    """Each length in turn on one solver, which keeps what it learns."""
    unrolling = driver.unroll(0, Stepping())
    circuit = unrolling.circuit
    session = Session(circuit, engine)
    for length in share.of(count()):
        at_goal = _extend(driver, unrolling, length)
        if session.solve([at_goal]):
            yield Outcome(plan=unrolling.plan_map().decode(session.model()))
            return
        if session.is_contradictory():
            # Not even the start of a shortest plan is this long.
            yield Outcome(EVERY_LENGTH)
            return
        circuit.require(-at_goal)
        yield Outcome(length)


def one_by_one(
    driver: Driver,
    solver: Solver,
    preprocessor: Preprocessor | None,
    horizons: Iterator[int],
    exact: bool,
    parallel: bool,
) -> Iterator[Outcome]:
    """A whole formula for each horizon, for solvers that start afresh every time."""
    for horizon in horizons:
        encoded = driver.encode(horizon, exact, parallel, to_cnf=solver.takes_instances)
        plan = find_plan(encoded, solver, preprocessor, lambda p: validate(driver.task, p).valid)
        yield Outcome(horizon) if plan is None else Outcome(plan=plan)
        if plan is not None:
            return


def impatient(driver: Driver, engine: str, share: Share, parallel: bool) -> Iterator[Outcome]:
    """Geometric horizons on one solver, each left after a budget rather than refuted.

    A longer horizon contains the shorter ones and inherits what was learnt on them. Budgets
    count conflicts, not seconds, which keeps the result reproducible.
    """
    unrolling = driver.unroll(0, Stepping(may_idle=True, parallel=parallel))
    session, conflicts = Session(unrolling.circuit, engine), _FIRST_BUDGET
    for horizon in share.of(geometric()):
        at_goal = _extend(driver, unrolling, horizon)
        is_last = horizon == share.max_length or not driver.fits(ceil(horizon * _GROWTH))
        verdict = session.solve([at_goal], None if is_last else conflicts)
        if verdict:
            yield Outcome(plan=unrolling.plan_map().decode(session.model()))
            return
        unrolling.circuit.require(-at_goal)
        if verdict is None:
            conflicts += conflicts // 2
        yield Outcome() if verdict is None else Outcome(horizon)


def _extend(driver: Driver, unrolling: Unrolling, steps: int) -> int:
    """Unroll that far. Returns a literal that, if assumed, demands the goal there."""
    driver.check_size(steps)
    while len(unrolling) < steps:
        unrolling.add_step()
    at_goal = unrolling.circuit.variable()
    unrolling.add_goal(at_goal)
    return at_goal
