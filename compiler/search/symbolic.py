"""Shortest and cheapest plans by BDDs, which speak of every length at once."""

import math
from collections.abc import Generator
from copy import copy
from fractions import Fraction
from heapq import heappop, heappush
from itertools import count

from qbfc.backends.bdd.states import States
from qbfc.backends.bdd.system import System
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import Literal
from qbfc.search.frontier import BothWays, Frontier, steps_into
from qbfc.search.ground_task import GroundTask
from qbfc.search.strategy import EVERY_LENGTH, Finding, Findings, Working

OUT_OF_NODES = "the BDDs have outgrown their budget of nodes"
_WORK_PER_ACTION, _WORK_PER_ATOM, _WORK_PER_SYSTEM = 60, 300, 30_000


def built(
    ground: GroundTask,
    atoms: list[Literal],
    max_nodes: int,
    by_cost: bool = False,
    every_action: bool = False,
) -> Working[System]:
    graph = ground.graph
    yield _WORK_PER_SYSTEM + _WORK_PER_ACTION * len(graph.actions) + _WORK_PER_ATOM * len(atoms)
    system = System(graph, atoms, ground.groups, ground.cliques, max_nodes)
    yield from system.build(by_cost, every_action)
    return system


def best_plan(
    ground: GroundTask, system: System, by_cost: bool, is_wanted: bool
) -> Generator[int | Finding, None, Frontier | None]:
    """Returns the end that was exhausted, if there is no plan. Finds nothing unless `is_wanted`."""
    search = BothWays(system, system.space.holds(ground.goal))
    told_bound, told_cost = -1, math.inf
    for work in search.run():
        yield work
        if not is_wanted:
            if search.has_plan:
                return None
            continue
        if search.cost < told_cost and (by_cost or search.cost == search.bound):
            told_cost = search.cost
            yield Finding(plan=ground.plan(search.actions()))
        if told_bound < search.bound < math.inf:
            told_bound = bound = int(search.bound)
            yield Finding(cost_bound=_cost(ground, bound)) if by_cost else Finding(range(bound))
    if search.bound < search.cost:
        raise LimitError(OUT_OF_NODES)
    return search.exhausted_end


def every_plan(ground: GroundTask, max_nodes: int, by_cost: bool, max_length: int) -> Findings:
    """The plans, the best first. The exact distances to the goal lead straight to each."""
    atoms = list(ground.graph.changing)
    system = yield from built(ground, atoms, max_nodes, by_cost, every_action=True)
    goal = system.space.holds(ground.goal)
    costs = lengths = Frontier(system, goal, is_forward=False)
    if by_cost:
        unit_cost = copy(system)
        unit_cost.transitions = {1: [own for each in system.transitions.values() for own in each]}
        lengths = Frontier(unit_cost, goal, is_forward=False)
        yield from lengths.expand()
    yield from costs.expand()
    queue: list[tuple[int, int, int, int, States, int, tuple[int, ...]]] = []
    serial = count()

    def enter(state: States, cost: int, actions: tuple[int, ...]) -> None:
        steps_left = lengths.nearest(state, max_length - len(actions) + 1)
        if steps_left and (cost_left := costs.nearest(state, math.inf)):
            # Of equally good prefixes the longest goes first, so that plans come one by one.
            order = cost + cost_left[0], len(actions) + steps_left[0], -len(actions)
            heappush(queue, (*order, next(serial), state, cost, actions))

    least = costs.nearest(system.initial, math.inf)
    if not least:
        yield Finding(range(EVERY_LENGTH))
        return
    yield Finding(range((lengths.nearest(system.initial, math.inf) or least)[0]))
    yield Finding(cost_bound=_cost(ground, least[0]) if by_cost else None)
    enter(system.initial, 0, ())
    while queue:
        *_, state, cost, actions = heappop(queue)
        if (state & goal).satisfiable():
            yield Finding(plan=ground.plan(actions))
        for step, transitions in system.transitions.items():
            for transition, following in steps_into(costs.closed, state, transitions, True):
                enter(following, cost + step, (*actions, transition.action))
                yield system.space.work(len(costs.layers))
    yield Finding(is_last=True)


def _cost(ground: GroundTask, units: int) -> Fraction:
    return ground.task.initial_cost + units * ground.program.cost_unit
