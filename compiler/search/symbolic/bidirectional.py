"""Uniform-cost search over sets of states, from both ends (Torralba et al. 2017).

A plan is known once the two searches meet. It is a cheapest one once the costs of their next layers
add up to no less, since any other plan passes through an open state of each.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from oxidd.util import DDMemoryError

from qbfc.backends.bdd.states import States
from qbfc.backends.bdd.system import BddSystem
from qbfc.search import tuning
from qbfc.search.scheduler import Finished, Scheduler
from qbfc.search.symbolic.frontier import Frontier
from qbfc.search.symbolic.systems import work_of
from qbfc.search.work import Computation, Work


class _Meeting(NamedTuple):
    """States that both directions have reached."""

    forward_cost: int
    backward_cost: int
    states: States


class _Forecast:
    """The work that a direction's next layer is expected to take.

    A BDD operation cannot be interrupted, so one that would blow up must be foreseen.
    """

    def __init__(self) -> None:
        self._total = 0
        self._this_layer = 0
        self._last_layer = 0
        self._expected = 0

    @property
    def work(self) -> float:
        return max(self._expected, self._this_layer) + tuning.PAST_WORK_WEIGHT * self._total

    def add(self, work: Work) -> None:
        self._total += work
        self._this_layer += work

    def end_layer(self) -> None:
        growth = self._this_layer / (self._last_layer + 1)
        growth = min(max(growth, 1), tuning.MAX_LAYER_GROWTH)
        self._expected = int(self._this_layer * growth)
        self._last_layer = self._this_layer
        self._this_layer = 0


class BidirectionalSearch:
    """The direction whose next layer should take less work goes next."""

    def __init__(self, system: BddSystem, goal: States) -> None:
        self.forward = Frontier(system, system.initial, is_forward=True)
        self.backward = Frontier(system, goal, is_forward=False)
        self._meeting: _Meeting | None = None

    @property
    def has_plan(self) -> bool:
        return self._meeting is not None

    @property
    def cost(self) -> float:
        """The cost of the best plan so far. Infinite if there is none."""
        if self._meeting is None:
            return math.inf
        return self._meeting.forward_cost + self._meeting.backward_cost

    @property
    def bound(self) -> float:
        """No plan costs less. Infinite if there is no plan."""
        return min(self.cost, self.forward.bound + self.backward.bound)

    @property
    def exhausted_direction(self) -> Frontier | None:
        """The direction that ran out of states without a meeting, which shows there is no plan."""
        for direction in (self.forward, self.backward):
            if not self.has_plan and not direction.open:
                return direction
        return None

    def run(self) -> Iterator[Work]:
        """Search until the bound meets the cost, or both directions have run out of nodes."""
        forecasts = {self.forward: _Forecast(), self.backward: _Forecast()}
        scheduler = Scheduler[Frontier, Work](lambda direction: forecasts[direction].work)
        for direction in forecasts:
            scheduler.add(direction, self._expand(direction))
        while scheduler.jobs and self.bound < self.cost:
            direction = scheduler.next_job()
            layer_before = direction.bound
            event = scheduler.advance(direction)
            work = Work(0) if isinstance(event, Finished) else event
            forecasts[direction].add(work)
            if direction.bound > layer_before:
                forecasts[direction].end_layer()
            yield work

    def actions(self) -> list[int]:
        """The best plan so far."""
        assert self._meeting is not None
        state = self.forward.system.space.one_of(self._meeting.states)
        back_to_start = self.forward.path(state, self._meeting.forward_cost)
        on_to_goal = self.backward.path(state, self._meeting.backward_cost)
        return back_to_start[::-1] + on_to_goal

    def _expand(self, direction: Frontier) -> Computation[None]:
        # A direction that runs out of nodes just stops. Its open layer keeps the bound true.
        with suppress(DDMemoryError):
            yield from direction.expand(partial(self._look_for_meeting, direction))
        yield work_of(direction.system.space.effort())

    def _look_for_meeting(self, direction: Frontier, states: States, cost: int) -> None:
        other = self.backward if direction.is_forward else self.forward
        common = other.nearest(states, below=self.cost - cost)
        if common is None:
            return
        if direction.is_forward:
            self._meeting = _Meeting(cost, common.cost, common.states)
        else:
            self._meeting = _Meeting(common.cost, cost, common.states)
