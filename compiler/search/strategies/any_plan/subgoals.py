"""The subgoals of a task, which a chain of short plans reaches one after another.

The *goals* are the conjuncts of the task's goal. Where the next one is far, the chain goes by
*stepping stones*, which need not hold in the end. There are two kinds:

- A landmark is an atom that must hold on the way to a goal.
- A way point is a condition that holds some way towards a goal. The way points of one goal form
  its route, on which each implies those before it.

For way points, the static binary relations, such as roads, are read as a graph on the objects. For
the goal `(at truck z)`, they say "the truck is within 16 edges of z", then "within 8". They are
only advice: a plan need not pass through them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import product
from math import prod
from typing import TypeAlias

from qbfc.analysis.landmarks.prerequisites import Prerequisites
from qbfc.ir.formula import (
    Domain,
    Forall,
    Formula,
    Literal,
    Variable,
    conjuncts,
    exists,
    substitute,
)
from qbfc.ir.lifted import Task
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.bounded.compiling import PRUNE_AND_FIND_INVARIANTS
from qbfc.simulation.matching import holds
from qbfc.simulation.queries import Query, prepare
from qbfc.simulation.state import State


class Subgoals:
    """The goals and stepping stones of a task. The stones are found when first asked for."""

    def __init__(self, task: Task) -> None:
        self.goals = list(dict.fromkeys(_conjuncts_of(task.goal)))
        self._task = task
        self._queries: dict[Formula, Query] = {}

    @cached_property
    def landmarks(self) -> list[Formula]:
        """The goals, and then the landmarks that are no goals."""
        return list(dict.fromkeys((*self.goals, *self._needs)))

    def holding(self, subgoals: Collection[Formula], state: State) -> frozenset[Formula]:
        return frozenset(subgoal for subgoal in subgoals if self._holds(subgoal, state))

    def settled(self, holding: Collection[Formula]) -> list[Formula]:
        """The goals that hold and need not be undone, since those that come first are settled."""
        settled: dict[Formula, None] = {}
        for goal, earlier in self._earlier.items():
            if goal in holding and earlier <= settled.keys():
                settled[goal] = None
        return list(settled)

    def next_goals(self, settled: Collection[Formula]) -> list[Formula]:
        """The other goals that would be settled as soon as they held."""
        done = set(settled)
        return [goal for goal in self.goals if goal not in done and self._earlier[goal] <= done]

    def open_landmarks(self, goals: Collection[Formula], state: State) -> list[Formula]:
        """The atoms that are false in the state, but must hold on the way to one of the goals."""
        found = list(goals)
        for literal in found:
            for atom in self._needs.get(literal, ()):
                if atom not in found and not self._holds(atom, state):
                    found.append(atom)
        return found[len(goals) :]

    def next_way_point(self, goals: Collection[Formula], state: State) -> Formula | None:
        """The first way point that does not hold, on the route where that is furthest along."""
        fractions = {}
        for goal, route in self._routes.items():
            if goal in goals:
                for place, point in enumerate(route, start=1):
                    if not self._holds(point, state):
                        fractions[point] = place / (len(route) + 1)
                        break
                else:
                    if route:
                        # Another route would only lead away from the end of this one.
                        return None
        return max(fractions, key=lambda point: fractions[point], default=None)

    def _holds(self, subgoal: Formula, state: State) -> bool:
        if subgoal not in self._queries:
            self._queries[subgoal] = prepare(subgoal, ())
        return holds(self._queries[subgoal], {}, state)

    @cached_property
    def _prerequisites(self) -> Prerequisites:
        return Prerequisites(Driver(self._task, PRUNE_AND_FIND_INVARIANTS).lifted)

    @cached_property
    def _earlier(self) -> dict[Formula, set[Formula]]:
        """For each goal, those that should come first. They are listed before it."""
        order = self._prerequisites.goal_order(self.goals)
        return {self.goals[n]: {self.goals[m] for m in earlier} for n, earlier in order.items()}

    @cached_property
    def _needs(self) -> dict[Formula, list[Literal]]:
        needs = self._prerequisites.landmarks(self.goals, tuning.MAX_LANDMARKS)
        return dict(needs.items())

    @cached_property
    def _routes(self) -> dict[Formula, list[Formula]]:
        goals = self.goals[: tuning.MAX_SUBGOALS_WITH_WAY_POINTS]
        return dict(zip(goals, _way_points(self._task, goals), strict=True))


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


_Graph: TypeAlias = Mapping[int, set[int]]
"""For each object, the objects from which an edge leads to it."""


def _way_points(task: Task, goals: Iterable[Formula]) -> list[list[Formula]]:
    """Return for each goal its way points, the farthest first. Each implies those before it."""
    predecessors: dict[int, set[int]] = defaultdict(set)
    for name in task.static_predicates:
        if task.arities[name] == 2 and len(task.initial[name]) <= tuning.MAX_WAY_POINT_EDGES:
            for source, target in task.initial[name].tuples:
                predecessors[target].add(source)
    routes: list[list[Formula]] = []
    for goal in goals:
        if isinstance(goal, Literal) and goal.positive:
            routes.append(list(_approach(_position_atom(goal, task), task, predecessors)))
        else:
            routes.append([])
    return routes


def _position_atom(goal: Literal, task: Task) -> Literal:
    """Return the atom that says "we are at the goal", such as `(at x)` for `(visited x)`.

    An atom that is never deleted does not tell where we are now. It is replaced by one that can
    be deleted, and that every action adds together with it.
    """
    effects = [effect.literal for action in task.actions for effect in action.effects]
    deleted = {literal.predicate for literal in effects if not literal.positive}
    companions = {name for name in deleted if task.arities[name] == len(goal.terms)}
    if goal.predicate in deleted or goal.predicate not in task.initial:
        return goal
    for action in task.actions:
        adds = [effect.literal for effect in action.effects if effect.literal.positive]
        for add in adds:
            if add.predicate == goal.predicate:
                companions &= {other.predicate for other in adds if other.terms == add.terms}
    return goal._replace(predicate=min(companions, default=goal.predicate))


def _approach(goal: Literal, task: Task, predecessors: _Graph) -> Iterator[Formula]:
    """Yield way points that bring the goal's arguments into place, from left to right."""
    all_objects = frozenset(range(len(task.objects)))
    arity = len(goal.terms)
    for position, target in enumerate(goal.terms):
        assert isinstance(target, int)
        later_arguments = arity - position - 1
        regions = list(_regions_around(target, predecessors))
        # To have the last argument right is the goal itself. To have the first of two right says
        # next to nothing.
        if later_arguments > 0 and arity >= tuning.MANY_ARGUMENTS:
            regions.insert(0, frozenset((target,)))
        for region in reversed(regions):
            domains = [region] + [all_objects] * later_arguments
            variables = [Variable(f"?near{n}", domain) for n, domain in enumerate(domains)]
            terms = (*goal.terms[:position], *(variable.name for variable in variables))
            yield exists(variables, goal._replace(terms=terms))


def _regions_around(target: int, predecessors: _Graph) -> Iterator[Domain]:
    """Yield the objects within one stride of the target, within two, and so on while they grow."""
    region = frozenset((target,))
    frontier = {target}
    while True:
        for _ in range(tuning.WAY_POINT_STRIDE):
            frontier = {source for near in frontier for source in predecessors.get(near, ())}
            frontier -= region
            region |= frontier
        if not frontier:
            return
        yield region
