"""The walk over growing horizons, which every strategy with a SAT or QBF solver takes."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from qbfc.ir.plan import Plan
from qbfc.search.bounded.questions import Answer, BoundedPlanner
from qbfc.search.findings import UNBOUNDED
from qbfc.search.work import Computation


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

    def ask(self, max_cost: Fraction | None = None) -> Computation[Answer]:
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
