"""The subgoals of a task, which a chain of short plans reaches one after another."""

from collections.abc import Collection, Iterator
from itertools import product
from math import prod

from qbfc.analysis.landmarks.way_points import way_points
from qbfc.ir.formula import Forall, Formula, conjuncts, substitute
from qbfc.ir.lifted import Task
from qbfc.search import tuning
from qbfc.simulation.matching import holds
from qbfc.simulation.queries import prepare
from qbfc.simulation.state import State


class Subgoals:
    """Numbered conditions: first the conjuncts of the goal, and then their way points.

    A way point is a condition that holds some way towards a far subgoal. The way points of one
    subgoal form its route, on which each implies those before it.
    """

    def __init__(self, task: Task) -> None:
        self.formulas = list(_conjuncts_of(task.goal))
        self.goals = range(len(self.formulas))
        """The numbers of the conjuncts of the goal."""
        self._routes: dict[int, range] = {}
        routes = way_points(task, self.formulas[: tuning.MAX_SUBGOALS_WITH_WAY_POINTS])
        for goal, points in enumerate(routes):
            self._routes[goal] = range(len(self.formulas), len(self.formulas) + len(points))
            self.formulas += points
        self._queries = [prepare(formula, ()) for formula in self.formulas]

    @property
    def longest_route(self) -> int:
        return max(map(len, self._routes.values()), default=0)

    def reached_in(self, state: State) -> frozenset[int]:
        return frozenset(n for n, query in enumerate(self._queries) if holds(query, {}, state))

    def progress(self, reached: Collection[int]) -> float:
        """The number of goals that hold, plus the fraction of the way to the nearest other one."""
        fraction = 0.0
        for goal, route in self._routes.items():
            if goal not in reached:
                passed = sum(1 for point in route if point in reached)
                fraction = max(fraction, passed / (len(route) + 1))
        return sum(1 for goal in self.goals if goal in reached) + fraction

    def next_way_point(self, reached: Collection[int]) -> int | None:
        """The first way point not reached, on the route where that is furthest along."""
        fractions = {}
        for goal, route in self._routes.items():
            ahead = [point for point in route if point not in reached]
            if ahead and goal not in reached:
                fractions[ahead[0]] = (route.index(ahead[0]) + 1) / (len(route) + 1)
        return max(fractions, key=lambda point: fractions[point], default=None)


def _conjuncts_of(goal: Formula) -> Iterator[Formula]:
    """The conjuncts of a goal, where a small `forall` counts instance by instance."""
    for part in conjuncts(goal):
        if not isinstance(part, Forall):
            yield part
            continue
        names = [variable.name for variable in part.variables]
        domains = [sorted(variable.domain) for variable in part.variables]
        if prod(map(len, domains)) > tuning.MAX_FORALL_SUBGOALS:
            yield part
            continue
        for objects in product(*domains):
            binding = dict(zip(names, objects, strict=True))
            yield from _conjuncts_of(substitute(part.body, binding))
