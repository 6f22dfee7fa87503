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
from qbfc.driver import Driver
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.plan import Plan, PlanMap
from qbfc.planning.validation import validate

EVERY_LENGTH = sys.maxsize

_GROWTH = 1.4
_OPEN_HORIZONS = 6
_EFFORT_DECAY = 0.7
_CONFLICTS_PER_TURN = 2000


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
    unrolling = driver.unroll(0, may_idle=False, parallel=False, stamps=True)
    circuit = unrolling.circuit
    session = Session(circuit, engine)
    for length in share.of(count()):
        driver.check_size(length)
        while len(unrolling) < length:
            unrolling.add_step()
        at_goal = circuit.variable()
        unrolling.add_goal(at_goal)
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
        encoded = driver.encode(horizon, exact, parallel, to_cnf=not solver.quantifiers)
        plan = find_plan(encoded, solver, preprocessor, lambda p: validate(driver.task, p).valid)
        yield Outcome(horizon) if plan is None else Outcome(plan=plan)
        if plan is not None:
            return


class _Attempt(NamedTuple):
    horizon: int
    session: Session
    plan_map: PlanMap


def interleaved(
    driver: Driver, engine: str, horizons: Iterator[int], parallel: bool
) -> Iterator[Outcome]:
    """Several horizons at once, longer ones with less effort, so that no refutation is awaited.

    Effort is counted in conflicts rather than seconds, which keeps the result reproducible.
    """
    attempts: list[_Attempt] = []

    def open_next() -> bool:
        horizon = next(horizons, None)
        if horizon is None:
            return False
        try:
            encoded = driver.encode(horizon, exact=False, parallel=parallel, to_cnf=True)
        except LimitError:
            if attempts:
                return False
            raise
        attempts.append(_Attempt(horizon, Session(encoded.circuit, engine), encoded.plan_map))
        return True

    rank = 0
    while True:
        if rank == len(attempts) and not (rank < _OPEN_HORIZONS and open_next()):
            if not attempts:
                return
            rank = 0
        horizon, session, plan_map = attempts[rank]
        verdict = session.solve(conflicts=ceil(_CONFLICTS_PER_TURN * _EFFORT_DECAY**rank))
        if verdict:
            yield Outcome(plan=plan_map.decode(session.model()))
            return
        if verdict is None:
            rank += 1
            yield Outcome()
        else:
            del attempts[: rank + 1]
            rank = 0
            yield Outcome(horizon)
