"""All plans of a task, the best first.

A backward search gives every state's exact distance to the goal. With that as a perfect heuristic,
a best-first search over the prefixes of plans goes straight to each plan in turn.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from itertools import chain, count

from qbfc.backends.bdd.states import States
from qbfc.backends.bdd.system import BddSystem
from qbfc.search.symbolic.bidirectional import Frontier, steps_into
from qbfc.search.symbolic.systems import work_of
from qbfc.search.work import Computation, Work

Actions = tuple[int, ...]
"""A sequence of ground actions, by their numbers."""


@dataclass(frozen=True)
class Distance:
    """The least cost and the least number of steps. Different paths may have them."""

    cost: int
    steps: int


@dataclass(order=True, frozen=True)
class _Prefix:
    """The start of a plan. The fields that are compared put the most promising first."""

    least_cost: int
    least_length: int
    steps_left: int
    """Of equally good prefixes, the one nearest the goal goes first, so plans come one by one."""
    serial: int
    state: States = field(compare=False)
    cost: int = field(compare=False)
    actions: Actions = field(compare=False)


class PlanEnumerator:
    """Lists the plans of a system that has all of the task's actions."""

    def __init__(self, system: BddSystem, goal: States, by_cost: bool) -> None:
        self._system = system
        self._goal = goal
        self._costs = Frontier(system, goal, is_forward=False)
        self._lengths = self._costs
        if by_cost:
            every_transition = list(chain.from_iterable(system.transitions.values()))
            unit_cost = replace(system, transitions={1: every_transition})
            self._lengths = Frontier(unit_cost, goal, is_forward=False)
        self._serials = count()

    def find_distances(self) -> Computation[None]:
        """Search backward from the goal. This must run before any other method."""
        yield from self._lengths.expand()
        yield from self._costs.expand()

    def distance_to_goal(self, state: States) -> Distance | None:
        by_cost = self._costs.nearest(state)
        by_length = self._lengths.nearest(state)
        if by_cost is None or by_length is None:
            return None
        return Distance(by_cost.cost, by_length.cost)

    def plans(self, max_length: int) -> Iterator[Work | Actions]:
        """Yield each plan of at most so many steps, and between them the work done."""
        system = self._system
        queue: list[_Prefix] = []

        def enqueue(state: States, cost: int, actions: Actions) -> None:
            left = self.distance_to_goal(state)
            if left is None or len(actions) + left.steps > max_length:
                return
            prefix = _Prefix(
                least_cost=cost + left.cost,
                least_length=len(actions) + left.steps,
                steps_left=left.steps,
                serial=next(self._serials),
                state=state,
                cost=cost,
                actions=actions,
            )
            heappush(queue, prefix)

        enqueue(system.initial, cost=0, actions=())
        solvable = self._costs.closed
        while queue:
            prefix = heappop(queue)
            if (prefix.state & self._goal).satisfiable():
                yield prefix.actions
            for step_cost, transitions in system.transitions.items():
                successors = steps_into(solvable, prefix.state, transitions, is_forward=True)
                for action, state in successors:
                    enqueue(state, prefix.cost + step_cost, (*prefix.actions, action))
                    yield work_of(system.space.effort(operations=len(self._costs.layers)))
