"""Way-points: conditions that come ever closer to a far goal atom, to be reached one by one.

The static binary relations, such as roads, are read as a graph on the objects. For the goal
`(at truck z)`, way-points say "the truck is within 16 edges of z", then "within 8", so that each is
a short plan away from the last. They are only advice. A plan need not pass through them, and no
claim that a plan is shortest or impossible may rest on them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

from qbfc.ir.formula import Domain, Formula, Literal, Variable, exists
from qbfc.ir.lifted import Task

_STRIDE = 8
"""The edges between two way-points. A solver finds a plan of about so many steps at once."""
_MAX_EDGES = 20_000
"""A relation with more facts is left out of the graph, to keep the walks in it cheap."""
_MANY_ARGUMENTS = 3
"""From this arity on, to have just the leading arguments right is a way-point of its own."""

_Graph: TypeAlias = Mapping[int, set[int]]
"""For each object, the objects from which an edge leads to it."""


def way_points(task: Task, goals: Iterable[Formula]) -> list[list[Formula]]:
    """Return for each goal its way-points, the farthest first. Each implies those before it."""
    predecessors: dict[int, set[int]] = defaultdict(set)
    for name in task.static_predicates:
        if task.arities[name] == 2 and len(task.initial[name]) <= _MAX_EDGES:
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
    """Yield way-points that bring the goal's arguments into place, from left to right."""
    all_objects = frozenset(range(len(task.objects)))
    arity = len(goal.terms)
    for position, target in enumerate(goal.terms):
        assert isinstance(target, int)
        later_arguments = arity - position - 1
        regions = list(_regions_around(target, predecessors))
        # To have the last argument right is the goal itself. To have the first of two right says
        # next to nothing.
        if later_arguments > 0 and arity >= _MANY_ARGUMENTS:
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
        for _ in range(_STRIDE):
            frontier = {source for near in frontier for source in predecessors.get(near, ())}
            frontier -= region
            region |= frontier
        if not frontier:
            return
        yield region
