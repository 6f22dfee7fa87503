"""The question that most strategies ask: is there a plan within so many steps, and this cost?"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from math import ceil
from typing import NamedTuple

from qbfc.backends.constants import constant_value
from qbfc.backends.solvers.embedded import Session
from qbfc.backends.solvers.recovery import find_plan
from qbfc.backends.solvers.solver import Preprocessor, Solver
from qbfc.encodings.templates import Stepping
from qbfc.encodings.unrolling import Unrolling
from qbfc.ir.encoded import Encoded
from qbfc.ir.formula import TRUE
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.pipeline.driver import Driver
from qbfc.search.strategy import Working
from qbfc.simulation.validation import validate

_FIRST_SLICE, _LAST_SLICE = 500, 20_000
"""Conflicts, after which another strategy may have its turn."""
_WORK_PER_NODE = 40
_WORK_PER_LITERAL, _WORK_PER_FACT, _WORK_PER_VALUE = 100, 8, 8


class Tools(NamedTuple):
    solver: Solver
    preprocessor: Preprocessor | None = None

    def engine_for(self, driver: Driver) -> str | None:
        """The embedded solver, if one can follow the formula from bound to bound."""
        return self.solver.incremental_engine if driver.is_incremental else None


def compiling_work(task: Task) -> int:
    return (
        _WORK_PER_LITERAL * sum(4 + 3 * len(action.effects) for action in task.actions)
        + _WORK_PER_FACT * sum(map(len, task.initial.values()))
        + _WORK_PER_VALUE * sum(len(p.domain) for a in task.actions for p in a.parameters)
    )


def compiling(driver: Driver) -> Iterator[int]:
    """The work of compiling. What the task's size tells of it is charged beforehand."""
    yield compiling_work(driver.task)
    step = driver.program.step
    yield _WORK_PER_LITERAL * sum(map(len, (*step.reads.values(), *step.writes.values()))) // 4


def geometric(growth: float) -> Iterator[int]:
    horizon = 0
    while True:
        yield horizon
        horizon = max(horizon + 1, ceil(horizon * growth))


def decide(
    session: Session, assumptions: Sequence[int], conflicts: int | None = None
) -> Working[bool | None]:
    """None if it is still open after so many conflicts."""
    spent = 0
    while conflicts is None or spent < conflicts:
        allowed = min(_FIRST_SLICE + spent // 2, _LAST_SLICE)
        verdict = session.solve(assumptions, allowed)
        yield session.work()
        if verdict is not None:
            return verdict
        spent += allowed
    return None


def extend(driver: Driver, unrolling: Unrolling, steps: int) -> int:
    """Unroll that far. Returns a literal that, if assumed, demands the goal there."""
    driver.check_size(steps)
    while len(unrolling) < steps:
        unrolling.add_step()
    at_goal = unrolling.circuit.variable()
    unrolling.add_goal(at_goal)
    return at_goal


def solve_whole(driver: Driver, tools: Tools, encoded: Encoded) -> Working[Plan | None]:
    """By a solver that starts afresh. It cannot be paused, so its work is charged beforehand."""
    if constant_value(encoded.circuit) is False:
        return None
    yield _WORK_PER_NODE * encoded.circuit.size * (1 + encoded.bound // 4)
    return find_plan(encoded, *tools, lambda plan: validate(driver.task, plan).valid)


class Bounded(ABC):
    """Horizons must not shrink from one question to the next."""

    def __init__(self, driver: Driver, tools: Tools) -> None:
        self._driver, self._tools = driver, tools
        self.excluded: list[Plan] = []
        """Plans not to give again."""

    @staticmethod
    def of(driver: Driver, tools: Tools) -> "Bounded":
        return (_Incremental if tools.engine_for(driver) else _Afresh)(driver, tools)

    @abstractmethod
    def plan(self, horizon: int, max_cost: Fraction | None = None) -> Working[Plan | None]: ...

    @abstractmethod
    def can_go_on(self, horizon: int, max_cost: Fraction | None, may_loop: bool) -> Working[bool]:
        """Whether any sequence of just so many steps can run at all, within the cost."""


class _Incremental(Bounded):
    def __init__(self, driver: Driver, tools: Tools) -> None:
        super().__init__(driver, tools)
        self._unrolling = driver.unroll(0, Stepping(may_idle=True))
        self._session = Session(self._unrolling.circuit, tools.engine_for(driver) or "")
        self._at_goal = extend(driver, self._unrolling, 0)
        self._excluded_here = 0

    def plan(self, horizon: int, max_cost: Fraction | None = None) -> Working[Plan | None]:
        within_cost = self._bounded(horizon, max_cost)
        plan_map = self._unrolling.plan_map()
        for plan in self.excluded[self._excluded_here :]:
            others = (-literal for literal in plan_map.spelling(plan))
            self._unrolling.circuit.require(-self._at_goal, *others)
        self._excluded_here = len(self.excluded)
        found = yield from decide(self._session, [self._at_goal, *within_cost])
        return plan_map.decode(self._session.model()) if found else None

    def can_go_on(self, horizon: int, max_cost: Fraction | None, may_loop: bool) -> Working[bool]:
        assumptions = self._bounded(horizon, max_cost)
        assumptions += [self._unrolling.acting()] if horizon else []
        assumptions += [] if may_loop else [self._unrolling.visits_no_state_twice()]
        return bool((yield from decide(self._session, assumptions)))

    def _bounded(self, horizon: int, max_cost: Fraction | None) -> list[int]:
        unrolling = self._unrolling
        if len(unrolling) < horizon:
            unrolling.circuit.require(-self._at_goal)
            self._at_goal, self._excluded_here = extend(self._driver, unrolling, horizon), 0
        if max_cost is None:
            return []
        return [unrolling.costs_at_most(max_cost - self._driver.task.initial_cost)]


class _Afresh(Bounded):
    def plan(self, horizon: int, max_cost: Fraction | None = None) -> Working[Plan | None]:
        encoded = self._encode(self._driver, horizon, False, max_cost)
        for plan in self.excluded:
            encoded.circuit.require(*(-literal for literal in encoded.plan_map.spelling(plan)))
        return (yield from solve_whole(self._driver, self._tools, encoded))

    def can_go_on(self, horizon: int, max_cost: Fraction | None, may_loop: bool) -> Working[bool]:
        encoded = self._encode(self._aimless, horizon, True, max_cost)
        yield _WORK_PER_NODE * encoded.circuit.size
        return self._tools.solver.answer(encoded, (), self._tools.preprocessor).is_true

    @cached_property
    def _aimless(self) -> Driver:
        return Driver(replace(self._driver.task, goal=TRUE), self._driver.settings)

    def _encode(
        self, driver: Driver, horizon: int, exact: bool, max_cost: Fraction | None
    ) -> Encoded:
        return driver.encode(horizon, exact, False, self._tools.solver.takes_instances, max_cost)
