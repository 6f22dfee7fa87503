"""Uniform-cost search over sets of states, from both ends (Torralba et al. 2017).

A plan is known once the two searches meet. It is a cheapest one once the costs of their next layers
add up to no less, since any other plan passes through an open state of each.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from oxidd.util import DDMemoryError

from qbfc.backends.bdd.states import States
from qbfc.backends.bdd.system import BddSystem
from qbfc.backends.bdd.transitions import Transition
from qbfc.search import tuning
from qbfc.search.symbolic.systems import as_computation, work_of
from qbfc.search.work import Computation, Finished, Scheduler, Work

Visitor = Callable[[States, int], None]
"""Is shown each set of states that a search reaches, with its cost."""


class Layer(NamedTuple):
    """States, and the cost at which they were reached, in units of the program's costs."""

    cost: int
    states: States


class Frontier:
    """The states that are reached from one end, by their cost from there.

    This is Dijkstra's algorithm, where all states of one cost are expanded at once.
    """

    def __init__(self, system: BddSystem, start: States, is_forward: bool) -> None:
        self.system = system
        self.is_forward = is_forward
        self.open = {0: start}
        """For each cost, the states that are reached but not yet expanded."""
        self.closed = system.space.false
        self.layers: dict[int, list[States]] = {}
        """For each cost, the closed states by the number of free steps that they end with."""
        self._start = start

    @property
    def bound(self) -> float:
        """The least cost of a state that is not yet expanded."""
        return min(self.open, default=math.inf)

    def expand(self, visit: Visitor = lambda *_: None) -> Computation[None]:
        """Go on until no state is left."""
        space = self.system.space
        while self.open:
            cost = min(self.open)
            states = yield from self._close_under_free_steps(cost, visit)
            for step_cost, transitions in self.system.transitions.items():
                if step_cost == 0 or not states.satisfiable():
                    continue
                reached = yield from self._image(states, transitions)
                if reached.satisfiable():
                    total = cost + step_cost
                    self.open[total] = self.open.get(total, space.false) | reached
                    visit(reached, total)
            del self.open[cost]
            yield work_of(space.effort())

    def nearest(self, states: States, below: float = math.inf) -> Layer | None:
        """Pick the states that were reached at the least cost, if that is under `below`."""
        candidates = []
        if (states & self.closed).satisfiable():
            for cost, sets in self.layers.items():
                candidates += [Layer(cost, layer) for layer in sets]
        candidates += [Layer(cost, layer) for cost, layer in self.open.items()]
        for cost, layer in sorted(candidates, key=lambda candidate: candidate.cost):
            if cost >= below:
                break
            common = states & layer
            if common.satisfiable():
                return Layer(cost, common)
        return None

    def path(self, state: States, cost: int) -> list[int]:
        """The actions that connect a single state of that cost to this end, from the state on."""
        actions = []
        while cost > 0 or not (state & self._start).satisfiable():
            action, cost, previous = next(self._steps_back(state, cost))
            actions.append(action)
            state = self.system.space.one_of(previous)
        return actions

    def _close_under_free_steps(self, cost: int, visit: Visitor) -> Computation[States]:
        """Close the open states of this cost, and all that free steps lead to. Returns them."""
        free_steps = self.system.transitions.get(0, [])
        closed_now = self.system.space.false
        new = self.open[cost]
        while True:
            new &= ~self.closed
            if not self.is_forward:
                new = yield from as_computation(self.system.mutex_filter.apply(new))
            if not new.satisfiable():
                return closed_now
            self.layers.setdefault(cost, []).append(new)
            self.closed |= new
            closed_now |= new
            visit(new, cost)
            new = yield from self._image(new, free_steps)

    def _steps_back(self, state: States, cost: int) -> Iterator[tuple[int, int, States]]:
        """The actions by which the search can have reached the state, and from which states."""
        for earlier in self._layers_before(state, cost):
            transitions = self.system.transitions[cost - earlier.cost]
            for action, states in steps_into(
                earlier.states, state, transitions, is_forward=not self.is_forward
            ):
                yield action, earlier.cost, states

    def _layers_before(self, state: States, cost: int) -> Iterator[Layer]:
        same_cost = self.layers.get(cost, [])
        for depth in range(1, len(same_cost)):
            if (same_cost[depth] & state).satisfiable():
                # The state was reached by a free step.
                yield Layer(cost, same_cost[depth - 1])
                return
        for step_cost in self.system.transitions:
            if step_cost > 0:
                for states in self.layers.get(cost - step_cost, ()):
                    yield Layer(cost - step_cost, states)

    def _image(self, states: States, transitions: list[Transition]) -> Computation[States]:
        space = self.system.space
        reached = space.false
        if not transitions:
            return reached
        # An operation that makes few nodes still visits many.
        visits = states.node_count() // 2
        is_first_backward = not self.is_forward and len(self.layers) == 1
        for transition in transitions:
            if is_first_backward:
                # No earlier layer warns of a blow-up, so the sizes must.
                pairs = visits * transition.relation.node_count()
                yield Work(int(tuning.WORK_PER_NODE_PAIR * pairs))
            reached |= transition.image(states, self.is_forward)
            # An image is a quantification and a renaming, and it joins the others.
            yield Work(work_of(space.effort(operations=3)) + int(tuning.WORK_PER_BDD_NODE * visits))
        return reached


def steps_into(
    target: States, state: States, transitions: list[Transition], is_forward: bool
) -> Iterator[tuple[int, States]]:
    """Each single action that leads from the state into the target, and the states it leads to.

    A merged transition is split into its parts only if it leads there as a whole.
    """
    pending = transitions[::-1]
    while pending:
        transition = pending.pop()
        reached = transition.image(state, is_forward) & target
        if not reached.satisfiable():
            continue
        if transition.action is None:
            pending += reversed(transition.parts)
        else:
            yield transition.action, reached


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
