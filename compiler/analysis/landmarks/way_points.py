"""Conditions that come ever closer to a far goal atom, for a search to aim at one by one."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from qbfc.ir.formula import Domain, Formula, Literal, Variable, exists
from qbfc.ir.lifted import Task

_STRIDE = 8
"""A solver finds so many steps at once."""
_MAX_EDGES = 20_000


def way_points(task: Task, goals: Iterable[Formula]) -> list[list[Formula]]:
    """For each goal, conditions of which each implies those before it."""
    neighbours: dict[int, set[int]] = defaultdict(set)
    for name in task.static_predicates:
        if task.arities[name] == 2 and len(task.initial[name]) <= _MAX_EDGES:
            for source, target in task.initial[name].tuples:
                neighbours[target].add(source)
    return [
        list(_towards(_position(goal, task), task, neighbours))
        if isinstance(goal, Literal) and goal.positive
        else []
        for goal in goals
    ]


def _position(goal: Literal, task: Task) -> Literal:
    """An atom that is always added with the goal's but does not last: it tells where we are."""
    companions = (
        {e.literal.predicate for e in action.effects if e.literal[1:] == effect.literal[1:]}
        for action in task.actions
        for effect in action.effects
        if effect.literal.positive and effect.literal.predicate == goal.predicate
    )
    effects = (effect.literal for action in task.actions for effect in action.effects)
    fleeting = {x.predicate for x in effects if not x.positive}.intersection(*companions)
    is_own = goal.predicate in fleeting or goal.predicate not in task.initial
    names = [name for name in fleeting if task.arities[name] == len(goal.terms) and not is_own]
    return goal._replace(predicate=min(names, default=goal.predicate))


def _towards(goal: Literal, task: Task, neighbours: Mapping[int, set[int]]) -> Iterator[Formula]:
    """The arguments are approached one after another, along the static relations."""
    everything = frozenset(range(len(task.objects)))
    for place, target in enumerate(goal.terms):
        assert isinstance(target, int)
        # With few arguments, to agree on just the first says next to nothing.
        is_exact = 2 < len(goal.terms) > place + 1
        for near in reversed(list(_balls(target, neighbours))[not is_exact :]):
            domains = (near, *[everything] * (len(goal.terms) - place - 1))
            free = [Variable(f"?near{n}", domain) for n, domain in enumerate(domains)]
            terms = (*goal.terms[:place], *(variable.name for variable in free))
            yield exists(free, goal._replace(terms=terms))


def _balls(centre: int, neighbours: Mapping[int, set[int]]) -> Iterator[Domain]:
    """The objects within no step, one stride, two strides and so on, while some are further."""
    ball, rim = frozenset((centre,)), {centre}
    yield ball
    while True:
        for _ in range(_STRIDE):
            rim = {other for own in rim for other in neighbours.get(own, ())} - ball
            ball |= rim
        if not rim:
            return
        yield ball
