"""Uniform-cost search over sets of states, from one end of the task."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qbfc.backends.bdd.states import States
from qbfc.backends.bdd.system import BddSystem
from qbfc.backends.bdd.transitions import Transition
from qbfc.search import tuning
from qbfc.search.symbolic.systems import as_computation, work_of
from qbfc.search.work import Computation, Work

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
