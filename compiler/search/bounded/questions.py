"""The question that most strategies ask: is there a plan within this horizon, and this cost?

`BoundedPlanner` hides how the solver gets it. The embedded solver follows one growing formula, and
keeps what it has learnt. Any other solver gets a whole new formula for each question.
`HorizonWalk` asks it for one growing horizon after another.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from math import ceil
from typing import TYPE_CHECKING, NamedTuple, cast

from qbfc.backends.constants import constant_value
from qbfc.backends.solvers.pysat_solver import DEFAULT_ENGINE
from qbfc.backends.solvers.solver import Preprocessor, Solver
from qbfc.encodings.templates import Stepping
from qbfc.encodings.unrolling import Unrolling
from qbfc.ir.encoded import Encoded
from qbfc.ir.formula import TRUE
from qbfc.ir.plan import Plan
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.bounded.calls import SlicedSolver, Timed
from qbfc.search.findings import NO_LENGTH, UNBOUNDED
from qbfc.search.work import Computation, Work
from qbfc.simulation.validation import validate

if TYPE_CHECKING:
    from qbfc.backends.solvers.expansion import Expansion, ExpansionSolver

EXACT = Stepping(may_idle=False)
"""Every step takes one action, so a horizon asks for a plan of exactly that length."""
AT_MOST = Stepping(may_idle=True)
"""A step may be idle, so a horizon asks for a plan of at most that length."""
PARALLEL = Stepping(may_idle=True, parallel=True)
"""A step takes any number of ground actions."""


class SolverSetup(NamedTuple):
    """The solver that is to decide the formulas, and the preprocessor that runs before it."""

    solver: Solver
    preprocessor: Preprocessor | None = None

    def incremental_engine(self, driver: Driver) -> str | None:
        """The embedded solver's name, if it can follow this driver's formula as that grows."""
        return self.solver.incremental_engine if driver.is_incremental else None


class Decision(NamedTuple):
    """A plan, or else the lengths that have none. It has neither if the solver gave up."""

    plan: Plan | None = None
    refuted: range = NO_LENGTH


class BoundedPlanner(ABC):
    """Answers questions about one compiled task. Their horizons must not shrink."""

    def __init__(self, driver: Driver, stepping: Stepping) -> None:
        self.driver = driver
        self.excluded: list[Plan] = []
        """Plans that must not be given again."""
        self._stepping = stepping

    def fits(self, horizon: int) -> bool:
        """Whether the formula for this horizon is within the limits on size."""
        return self.driver.fits(horizon)

    @abstractmethod
    def ask(
        self, horizon: int, max_cost: Fraction | None = None, conflicts: int | None = None
    ) -> Computation[Decision]:
        """Look for a plan. A solver that can be stopped gives up after so many conflicts."""

    @abstractmethod
    def has_path(self, length: int, max_cost: Fraction | None, may_loop: bool) -> Computation[bool]:
        """Whether any sequence of exactly so many steps can run within the cost, goal or no goal.

        If none can, then no longer plan can either. Unless `may_loop`, the planner is free to
        ignore the sequences that visit a state twice.
        """

    def _refutation(self, horizon: int) -> Decision:
        first = 0 if self._stepping.may_idle else horizon
        return Decision(refuted=range(first, horizon + 1))


def bounded_planner(driver: Driver, setup: SolverSetup, stepping: Stepping) -> BoundedPlanner:
    """The planner that suits the solver."""
    if setup.solver.is_expansion:
        if driver.grows_under_expansion(stepping):
            return _GrowingExpansionPlanner(driver, stepping, setup)
        return _OneShotExpansionPlanner(driver, stepping, setup)
    engine = setup.incremental_engine(driver)
    if engine is None:
        return _OneShotPlanner(driver, stepping, setup)
    return IncrementalPlanner(driver, stepping, driver.unroll(0, stepping), engine)


class IncrementalPlanner(BoundedPlanner):
    """Adds steps to one unrolling. The goal of each horizon is switched on by an assumption."""

    def __init__(
        self,
        driver: Driver,
        stepping: Stepping,
        unrolling: Unrolling,
        engine: str,
        expansion: "Expansion | None" = None,
    ) -> None:
        super().__init__(driver, stepping)
        self._unrolling = unrolling
        self._solver = SlicedSolver(unrolling.circuit, engine, expansion)
        self._at_goal: int | None = None
        """The literal that demands the goal after the last step so far."""
        self._excluded_at_horizon = 0

    def ask(
        self, horizon: int, max_cost: Fraction | None = None, conflicts: int | None = None
    ) -> Computation[Decision]:
        at_goal = self._extend_to(horizon)
        assumptions = [at_goal, *self._cost_assumptions(max_cost)]
        self._exclude_plans(at_goal)
        verdict = yield from self._solver.solve(horizon, assumptions, conflicts)
        if verdict is None:
            return Decision()
        if verdict:
            return Decision(plan=self._unrolling.plan_map().decode(self._solver.model()))
        if not self._stepping.may_idle and self._solver.is_contradictory():
            # The steps contradict each other even without the goal, and so will any more of them.
            return Decision(refuted=range(horizon, UNBOUNDED))
        return self._refutation(horizon)

    def has_path(self, length: int, max_cost: Fraction | None, may_loop: bool) -> Computation[bool]:
        self._extend_to(length)
        assumptions = self._cost_assumptions(max_cost)
        if length > 0:
            assumptions.append(self._unrolling.no_step_is_idle())
        if not may_loop:
            assumptions.append(self._unrolling.visits_no_state_twice())
        verdict = yield from self._solver.solve(length, assumptions)
        return bool(verdict)

    def _extend_to(self, horizon: int) -> int:
        """Unroll that far. Returns the literal that demands the goal there."""
        unrolling = self._unrolling
        if self._at_goal is not None:
            if len(unrolling) == horizon:
                return self._at_goal
            # The old goal is never asked for again, so the solver may drop its clauses.
            unrolling.circuit.require(-self._at_goal)
        self.driver.check_size(horizon)
        while len(unrolling) < horizon:
            unrolling.add_step()
        self._at_goal = unrolling.circuit.variable()
        unrolling.add_goal(self._at_goal)
        self._excluded_at_horizon = 0
        return self._at_goal

    def _cost_assumptions(self, max_cost: Fraction | None) -> list[int]:
        if max_cost is None:
            return []
        return [self._unrolling.costs_at_most(max_cost - self.driver.task.initial_cost)]

    def _exclude_plans(self, at_goal: int) -> None:
        """Forbid the excluded plans, at this horizon only: a longer plan may start with one."""
        for plan in self.excluded[self._excluded_at_horizon :]:
            spelling = self._unrolling.plan_map().spelling(plan)
            self._unrolling.circuit.require(-at_goal, *_negated(spelling))
        self._excluded_at_horizon = len(self.excluded)


class _OneShotPlanner(BoundedPlanner):
    """Builds a whole formula for each question, for a solver that starts afresh."""

    def __init__(self, driver: Driver, stepping: Stepping, setup: SolverSetup) -> None:
        super().__init__(driver, stepping)
        self._solver, self._preprocessor = setup

    def ask(
        self, horizon: int, max_cost: Fraction | None = None, conflicts: int | None = None
    ) -> Computation[Decision]:
        encoded = self._encode(horizon, max_cost)
        if constant_value(encoded.circuit) is False:
            return self._refutation(horizon)
        size_factor = 1 + horizon // tuning.STEPS_PER_SIZE_FACTOR
        yield Work(tuning.WORK_PER_CIRCUIT_NODE * encoded.circuit.size * size_factor)
        plan = self._find_plan(encoded, max_cost)
        if plan is None:
            return self._refutation(horizon)
        return Decision(plan=plan)

    def has_path(self, length: int, max_cost: Fraction | None, may_loop: bool) -> Computation[bool]:
        encoded = self._driver_without_goal.encode(
            length, exact=True, to_cnf=self._solver.takes_instances, max_cost=max_cost
        )
        yield Work(tuning.WORK_PER_CIRCUIT_NODE * encoded.circuit.size)
        return Timed.of(self._solver, length).answer(encoded, (), self._preprocessor).is_true

    def _encode(self, horizon: int, max_cost: Fraction | None) -> Encoded:
        encoded = self.driver.encode(
            horizon,
            exact=not self._stepping.may_idle,
            parallel=self._stepping.parallel,
            to_cnf=self._solver.takes_instances,
            max_cost=max_cost,
            to_expansion=self._solver.is_expansion,
        )
        for excluded in self.excluded:
            encoded.circuit.require(*_negated(encoded.plan_map.spelling(excluded)))
        return encoded

    def _find_plan(
        self, encoded: Encoded, max_cost: Fraction | None, is_decided: bool = False
    ) -> Plan | None:
        # Most searches are incremental, and need not import this.
        from qbfc.backends.solvers.recovery import find_plan

        solver = Timed.of(self._solver, encoded.bound, is_decided)
        is_answer = partial(self._is_answer, max_cost=max_cost)
        return find_plan(encoded, solver, self._preprocessor, is_answer)

    @cached_property
    def _driver_without_goal(self) -> Driver:
        return Driver(replace(self.driver.task, goal=TRUE), self.driver.settings)

    def _is_answer(self, plan: Plan, max_cost: Fraction | None) -> bool:
        """Whether a guess at the solver's plan will do. Being valid is not enough for that."""
        if plan in self.excluded:
            return False
        validation = validate(self.driver.task, plan)
        return validation.valid and (max_cost is None or validation.cost <= max_cost)


class _GrowingExpansionPlanner(IncrementalPlanner):
    """The embedded QBF solver follows one unrolling, and keeps its counterexamples."""

    def __init__(self, driver: Driver, stepping: Stepping, setup: SolverSetup) -> None:
        unrolling = driver.unroll(0, stepping)
        self._expansion = cast("ExpansionSolver", setup.solver).follow(
            unrolling.circuit, will_grow=True
        )
        super().__init__(driver, stepping, unrolling, DEFAULT_ENGINE, self._expansion)

    def ask(
        self, horizon: int, max_cost: Fraction | None = None, conflicts: int | None = None
    ) -> Computation[Decision]:
        answer = yield from super().ask(horizon, max_cost, conflicts)
        _report_expansion(self.driver, horizon, self._expansion)
        return answer


class _OneShotExpansionPlanner(_OneShotPlanner):
    """The embedded QBF solver gets a whole formula for each question, and runs in slices."""

    def ask(
        self, horizon: int, max_cost: Fraction | None = None, conflicts: int | None = None
    ) -> Computation[Decision]:
        encoded = self._encode(horizon, max_cost)
        expansion = cast("ExpansionSolver", self._solver).follow(encoded.circuit)
        solver = SlicedSolver(encoded.circuit, DEFAULT_ENGINE, expansion)
        verdict = yield from solver.solve(horizon, (), conflicts)
        _report_expansion(self.driver, horizon, expansion)
        if verdict is None:
            return Decision()
        if not verdict:
            return self._refutation(horizon)
        if encoded.plan_map.branches:
            # Steps under ∀ variables are in no model, and take further calls.
            return Decision(plan=self._find_plan(encoded, max_cost, is_decided=True))
        return Decision(plan=encoded.plan_map.decode(solver.model()))


def _report_expansion(driver: Driver, horizon: int, expansion: "Expansion") -> None:
    driver.report_solver("expansion", f"length {horizon}: {expansion.summary()}")


def _negated(literals: Sequence[int]) -> list[int]:
    return [-literal for literal in literals]


def geometric(growth: float, first: int = 0) -> Iterator[int]:
    """Horizons without end, each `growth` times the one before and at least one more."""
    horizon = first
    while True:
        yield horizon
        horizon = max(horizon + 1, ceil(horizon * growth))


def up_to(last: int, horizons: Iterable[int]) -> Iterator[int]:
    """The horizons below `last`, and then `last` itself."""
    for horizon in horizons:
        if horizon >= last:
            break
        yield horizon
    yield last


class ConflictBudget(NamedTuple):
    """When to leave a horizon undecided: after `first` conflicts, and `growth` times more next.

    The hardest horizons are those just below the shortest length. Leaving them loses no plan if
    steps may be idle, since a longer horizon contains the shorter ones (Rintanen 2004).
    """

    first: int
    growth: float


class HorizonWalk:
    """Asks a planner about one horizon after another.

    The walk stays at a horizon as long as it gives plans, so that a strategy can ask there for
    another or a cheaper one. It moves on once the horizon is refuted or its budget is spent.
    """

    def __init__(
        self, planner: BoundedPlanner, horizons: Iterable[int], budget: ConflictBudget | None = None
    ) -> None:
        self.horizon = 0
        """The horizon of the next question."""
        self.is_over = False
        self._planner = planner
        self._horizons = iter(horizons)
        self._following = next(self._horizons, None)
        self._budget = budget
        self._move_on()

    def ask(self, max_cost: Fraction | None = None) -> Computation[Decision]:
        """Ask about the current horizon, and move on unless it has a plan."""
        answer = yield from self._planner.ask(self.horizon, max_cost, self._conflicts())
        if answer.plan is not None:
            return answer
        if self._budget and not answer.refuted:
            grown = int(self._budget.first * self._budget.growth)
            self._budget = self._budget._replace(first=grown)
        self._move_on()
        if answer.refuted.stop == UNBOUNDED:
            self.is_over = True
        return answer

    def first_plan(self) -> Computation[Plan | None]:
        """Walk on until a horizon has a plan, or until the next formula would be too large."""
        while not self.is_over and self._planner.fits(self.horizon):
            answer = yield from self.ask()
            if answer.plan is not None:
                return answer.plan
        return None

    def _conflicts(self) -> int | None:
        """The budget for the current horizon. The last one that can be built gets no limit."""
        if self._budget is None or self._following is None:
            return None
        if not self._planner.fits(self._following):
            return None
        return self._budget.first

    def _move_on(self) -> None:
        if self._following is None:
            self.is_over = True
        else:
            self.horizon = self._following
            self._following = next(self._horizons, None)
