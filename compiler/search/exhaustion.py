"""No plan, since a BDD search runs out of states; and which part of the task is to blame."""

from collections.abc import Sequence
from itertools import combinations, islice

from oxidd.util import DDMemoryError

from qbfc.backends.bdd.system import System
from qbfc.ir.formula import Formula, Literal, conjoin, conjuncts
from qbfc.ir.pddl_text import listed
from qbfc.search.frontier import BothWays, Frontier
from qbfc.search.ground_task import GroundTask
from qbfc.search.reasons import without_spare
from qbfc.search.strategy import SECOND, Working, finished, within
from qbfc.search.symbolic import built
from qbfc.simulation.certificates import Certificate
from qbfc.simulation.state_sets import StateSet

_BUDGET = SECOND // 2
"""For narrowing the goal down, and as much for the predicates."""
_SMALL_SUBSETS = 300
_MAX_CHECKED_NODES = 100_000
_FIRST_PROJECTION = 8


def certificate_of(ground: GroundTask, end: Frontier) -> Certificate | None:
    space = end.system.space
    groups = ([atom for atom in group if atom in space.places] for group in ground.groups)
    certificate = ground.certificate(groups)
    if certificate is None or end.closed.node_count() > _MAX_CHECKED_NODES:
        return None
    states = end.closed if end.is_forward else ~end.closed
    return certificate._replace(states=StateSet(*space.over_atoms(states)))


def exhausted(system: System, goal: Formula) -> Working[Frontier | None]:
    """The end that runs out of states, unless a plan is found."""
    search = BothWays(system, system.space.holds(goal))
    for work in search.run():
        if search.has_plan:
            return None
        yield work
    return search.exhausted_end


def in_projections(ground: GroundTask, max_nodes: int) -> Working[tuple[Frontier, Formula] | None]:
    """Try the atoms that bear on ever more of the goal, and of those ever more of the nearest."""
    graph, parts = ground.graph, conjuncts(ground.goal)
    whole, size = len(graph.relevant(conjoin(parts))), _FIRST_PROJECTION
    tried: set[tuple[Formula, frozenset[Literal]]] = set()
    while size < 2 * whole:
        for count in sorted({min(len(parts), 1 << n) for n in range(size.bit_length())}):
            goal = conjoin(parts[:count])
            atoms = graph.relevant(goal, set(graph.relevant(goal)[:size]).__contains__)
            yield 20 * len(graph.actions)
            if len(atoms) < whole and (key := (goal, frozenset(atoms))) not in tried:
                tried.add(key)
                system = yield from built(ground, atoms, max_nodes)
                if end := (yield from exhausted(system, goal)):
                    return end, goal
        size *= 2
    return None


def explain(
    ground: GroundTask, end: Frontier, goal: Formula, max_nodes: int, budget: int = _BUDGET
) -> list[str]:
    objects, system = ground.program.objects, end.system
    parts = _smallest_part(end, list(conjuncts(goal)), budget)
    count = system.space.count(end.closed)
    way = "reachable states" if end.is_forward else "states that lead to the goal"
    lines = [
        f"no reachable state has {listed(parts, objects)}",
        f"the search exhausted the {way}: {count:,} in all",
    ]
    names = _sufficient_predicates(ground, system, conjoin(parts), max_nodes, budget)
    return (
        [*lines, f"these predicates suffice for the proof: {', '.join(names)}"] if names else lines
    )


def _smallest_part(end: Frontier, parts: list[Formula], budget: int) -> list[Formula]:
    space = end.system.space
    reached = end
    if not end.is_forward:
        reached = Frontier(end.system, end.system.initial, is_forward=True)
        _attempt(budget // 2, reached.expand())

    def is_impossible(some: Sequence[Formula]) -> bool:
        if reached.open:
            return bool(_attempt(budget // len(parts), exhausted(end.system, conjoin(some))))
        return not (reached.closed & space.holds(conjoin(some))).satisfiable()

    kept = without_spare(parts, is_impossible) if budget else parts
    subsets = (list(own) for size in range(1, len(kept)) for own in combinations(parts, size))
    smaller = filter(
        is_impossible, islice(subsets, 0 if reached.open or not budget else _SMALL_SUBSETS)
    )
    return next(smaller, kept)


def _sufficient_predicates(
    ground: GroundTask, system: System, goal: Formula, max_nodes: int, budget: int
) -> list[str]:
    kept, left = set(system.space.places), budget
    fixed = {atom.predicate for atom in ground.graph.atoms_in([goal])}

    def search(atoms: list[Literal]) -> Working[Frontier | None]:
        return (yield from exhausted((yield from built(ground, atoms, max_nodes)), goal))

    for name in sorted({atom.predicate for atom in kept} - fixed):
        atoms = ground.graph.relevant(goal, {a for a in kept if a.predicate != name}.__contains__)
        if left > 0:
            found, work = finished(within(left, search(atoms)))
            kept, left = set(atoms) if found else kept, left - work
    return sorted({atom.predicate for atom in kept})


def _attempt(budget: int, working: Working[Frontier | None]) -> Frontier | None:
    try:
        return finished(within(budget, working))[0]
    except DDMemoryError:
        return None
