"""Uniform-cost search over sets of states, from one end or from both."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from oxidd.util import DDMemoryError

from qbfc.backends.bdd.states import States
from qbfc.backends.bdd.system import System
from qbfc.backends.bdd.transitions import Transition
from qbfc.search.strategy import Working

_PAIRS_PER_UNIT = 25
_MAX_GROWTH = 8
_PAST_DISCOUNT = 10
"""An end with many cheap layers must not keep the other waiting for ever."""


class Frontier:
    """The states reached from one end, by their cost from there."""

    def __init__(self, system: System, start: States, is_forward: bool) -> None:
        self.system, self.is_forward, self._start = system, is_forward, start
        self.open = {0: start}
        self.layers: dict[int, list[States]] = {}
        """For each cost, the states by the number of free steps that they take besides."""
        self.closed = system.space.false

    @property
    def bound(self) -> float:
        """The least cost of a state that is not yet expanded."""
        return min(self.open, default=math.inf)

    def expand(self, meet: Callable[[States, int], None] = lambda *_: None) -> Working[None]:
        """Until no state is left. `meet` is shown each set that is reached, with its cost."""
        space, transitions = self.system.space, self.system.transitions
        while self.open:
            cost = min(self.open)
            new, whole = self.open[cost], space.false
            while True:
                new &= ~self.closed
                new = new if self.is_forward else (yield from self.system.possible(new))
                if not new.satisfiable():
                    break
                self.layers.setdefault(cost, []).append(new)
                self.closed, whole = self.closed | new, whole | new
                meet(new, cost)
                new = yield from self._image(new, transitions.get(0, []))
            for step, own in transitions.items() if whole.satisfiable() else ():
                if step and (reached := (yield from self._image(whole, own))).satisfiable():
                    self.open[cost + step] = self.open.get(cost + step, space.false) | reached
                    meet(reached, cost + step)
            del self.open[cost]
            yield space.work()

    def nearest(self, states: States, below: float) -> tuple[int, States] | None:
        """The least cost, if under `below`, at which some of the states were reached; and those."""
        closed = self.layers.items() if (states & self.closed).satisfiable() else ()
        known = [*((cost, own) for cost, sets in closed for own in sets), *self.open.items()]
        for cost, own in sorted(known, key=lambda entry: entry[0]):
            if cost < below and (common := states & own).satisfiable():
                return cost, common
        return None

    def path(self, state: States, cost: int) -> list[int]:
        """The actions between a state of that cost and this end, from the state on."""
        actions = []
        while cost or not (state & self._start).satisfiable():
            layers = self.layers.get(cost, [])
            depth = next((n for n, own in enumerate(layers) if (own & state).satisfiable()), 0)
            options = (
                [(0, layers[depth - 1])]
                if depth
                else [
                    (step, own)
                    for step in self.system.transitions
                    for own in self.layers.get(cost - step, ())
                    if step
                ]
            )
            step, (transition, before) = next(
                (step, found)
                for step, own in options
                for found in steps_into(
                    own, state, self.system.transitions[step], not self.is_forward
                )
            )
            actions.append(transition.action)
            state, cost = self.system.space.one_of(before), cost - step
        return actions

    def _image(self, states: States, transitions: list[Transition]) -> Working[States]:
        space = self.system.space
        reached = space.false
        # Operations that make few nodes still visit many.
        visits = states.node_count() // 2 if transitions else 0
        for transition in transitions:
            if not self.is_forward and len(self.layers) == 1:
                # No layer before it warns of a blow-up, so the sizes must.
                yield visits * transition.relation.node_count() // _PAIRS_PER_UNIT
            reached |= transition.image(states, self.is_forward)
            yield space.work(3) + visits
        return reached


def steps_into(
    target: States, state: States, transitions: list[Transition], is_forward: bool
) -> Iterator[tuple[Transition, States]]:
    """Each single action that leads from the state into the target, and where to."""
    pending = transitions[::-1]
    while pending:
        transition = pending.pop()
        if (reached := transition.image(state, is_forward) & target).satisfiable():
            pending += reversed(transition.parts)
            if not transition.parts:
                yield transition, reached


class _Meeting(NamedTuple):
    forward_cost: int
    backward_cost: int
    states: States


class _Effort:
    """An operation cannot be interrupted, so one that would blow up must be foreseen."""

    def __init__(self) -> None:
        self._total = self._layer = self._last = self._expected = 0

    @property
    def forecast(self) -> int:
        return max(self._expected, self._layer) + self._total // _PAST_DISCOUNT

    def add(self, work: int, ends_layer: bool) -> None:
        self._total += work
        self._layer += work
        if ends_layer:
            growth = min(max(self._layer / (self._last + 1), 1), _MAX_GROWTH)
            self._expected, self._last, self._layer = int(self._layer * growth), self._layer, 0


class BothWays:
    """The end whose next layer should take less work goes next."""

    def __init__(self, system: System, goal: States) -> None:
        self.forward = Frontier(system, system.initial, is_forward=True)
        self.backward = Frontier(system, goal, is_forward=False)
        self._meeting: _Meeting | None = None

    @property
    def cost(self) -> float:
        """Of the best plan so far."""
        return (
            self._meeting.forward_cost + self._meeting.backward_cost if self._meeting else math.inf
        )

    @property
    def bound(self) -> float:
        """No plan costs less. Infinite if there is no plan."""
        return min(self.cost, self.forward.bound + self.backward.bound)

    @property
    def has_plan(self) -> bool:
        return self._meeting is not None

    @property
    def exhausted_end(self) -> Frontier | None:
        """The end that shows that there is no plan, if one does."""
        ends = (self.forward, self.backward) if not self.has_plan else ()
        return next((end for end in ends if not end.open), None)

    def run(self) -> Iterator[int]:
        """Until the bound meets the cost, or both ends have run out of nodes."""
        runs = {end: end.expand(partial(self._meet, end)) for end in (self.forward, self.backward)}
        efforts = {end: _Effort() for end in runs}
        while runs and self.bound < self.cost:
            end = min(runs, key=lambda own: efforts[own].forecast)
            layer = end.bound
            try:
                work = next(runs[end])
            except (StopIteration, DDMemoryError):
                del runs[end]
                work = end.system.space.work()
            efforts[end].add(work, ends_layer=end.bound > layer)
            yield work

    def actions(self) -> list[int]:
        assert self._meeting
        forward_cost, backward_cost, states = self._meeting
        state = self.forward.system.space.one_of(states)
        return self.forward.path(state, forward_cost)[::-1] + self.backward.path(
            state, backward_cost
        )

    def _meet(self, end: Frontier, states: States, cost: int) -> None:
        other = self.backward if end.is_forward else self.forward
        if found := other.nearest(states, self.cost - cost):
            costs = (cost, found[0]) if end.is_forward else (found[0], cost)
            self._meeting = _Meeting(*costs, found[1])
