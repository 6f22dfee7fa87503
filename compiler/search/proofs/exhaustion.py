"""No plan, since a BDD search runs out of states; and which part of the task is to blame.

The search may be on a projection, which keeps some atoms and lets any condition on the others
count as true. Every plan of the task is a plan of the projection, so a proof carries over.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, islice
from typing import NamedTuple

from oxidd.util import DDMemoryError

from qbfc.backends.bdd.system import BddSystem
from qbfc.ir.formula import Formula, Literal, conjoin, conjuncts
from qbfc.ir.pddl_text import listed
from qbfc.search import tuning
from qbfc.search.proofs.proof import Proof, checked_proof, minimal_subset
from qbfc.search.symbolic.bidirectional import BidirectionalSearch, Frontier
from qbfc.search.symbolic.ground_task import GroundTask
from qbfc.search.symbolic.systems import build_system
from qbfc.search.work import Computation, Work, run_to_end, within_budget
from qbfc.simulation.state_sets import StateSet
from qbfc.simulation.unsolvability import ReachableStates


class ExhaustedProjection(NamedTuple):
    """A search on a projection that has run out of states."""

    direction: Frontier
    goal: Formula
    """The part of the goal that the search could not reach."""


def search_to_exhaustion(system: BddSystem, goal: Sequence[int]) -> Computation[Frontier | None]:
    """The direction that runs out of states. None if a plan is found, or the nodes run out."""
    search = BidirectionalSearch(system, system.space.holds(goal))
    for work in search.run():
        if search.has_plan:
            return None
        yield work
    return search.exhausted_direction


def search_projections(
    ground: GroundTask, max_nodes: int
) -> Computation[ExhaustedProjection | None]:
    """Search ever larger projections, each onto the atoms nearest to a part of the goal."""
    graph = ground.graph
    whole_size = len(graph.relevant(graph.subgoals))
    tried: set[tuple[Formula, frozenset[Literal]]] = set()
    for goal, size in _projection_candidates(ground.goal, whole_size):
        subgoals = ground.subgoals(goal)
        nearest = set(graph.relevant(subgoals)[:size])
        atoms = graph.relevant(subgoals, keeps=nearest.__contains__)
        yield Work(tuning.WORK_PER_PROJECTED_ACTION * len(graph.actions))
        if len(atoms) >= whole_size or (goal, frozenset(atoms)) in tried:
            continue
        tried.add((goal, frozenset(atoms)))
        direction = yield from _search_projection(ground, atoms, goal, max_nodes)
        if direction:
            return ExhaustedProjection(direction, goal)
    return None


def proof_by_exhaustion(ground: GroundTask, direction: Frontier, goal: Formula) -> Proof:
    """The proof that an exhausted search gives, with the whole of its goal as the reason."""
    claim = None
    with suppress(DDMemoryError):
        claim = states_of(ground, direction)
    predicates = {atom.predicate for atom in direction.system.space.places}
    lines = _reason(ground, direction, conjuncts(goal), predicates)
    return checked_proof(lines, ground.task, claim)


def states_of(ground: GroundTask, direction: Frontier) -> ReachableStates | None:
    """A set of states that has the initial one, is closed under steps, and has no goal state."""
    space = direction.system.space
    groups = [[atom for atom in group if atom in space.places] for group in ground.groups]
    claim = ground.reachable_states(groups)
    if claim is None or direction.closed.node_count() > tuning.MAX_CHECKED_NODES:
        return None
    # Backward, the closed states are those that lead to the goal. No step enters them from outside.
    states = direction.closed if direction.is_forward else ~direction.closed
    return claim._replace(states=StateSet(*space.over_atoms(states)))


def narrowed_reason(
    ground: GroundTask, direction: Frontier, goal: Formula, max_nodes: int
) -> list[str]:
    """A reason with as few conjuncts of the goal, and predicates, as a budget allows."""
    parts = _small_impossible_part(ground, direction, conjuncts(goal))
    predicates = _sufficient_predicates(ground, direction.system, conjoin(parts), max_nodes)
    return _reason(ground, direction, parts, predicates)


def _projection_candidates(goal: Formula, whole_size: int) -> Iterator[tuple[Formula, int]]:
    """Numbers of atoms that double, each with the first 1, 2, 4, ... conjuncts of the goal."""
    parts = conjuncts(goal)
    size = tuning.FIRST_PROJECTION
    while size < 2 * whole_size:
        counts = {min(2**power, len(parts)) for power in range(size.bit_length())}
        for count in sorted(counts):
            yield conjoin(parts[:count]), size
        size *= 2


def _search_projection(
    ground: GroundTask, atoms: Sequence[Literal], goal: Formula, max_nodes: int
) -> Computation[Frontier | None]:
    system = yield from build_system(ground, atoms, max_nodes)
    return (yield from search_to_exhaustion(system, ground.subgoals(goal)))


def _reason(
    ground: GroundTask, direction: Frontier, parts: Sequence[Formula], predicates: set[str]
) -> list[str]:
    count = direction.system.space.count(direction.closed)
    kind = "reachable states" if direction.is_forward else "states that lead to the goal"
    lines = [
        f"no reachable state has {listed(parts, ground.program.objects)}",
        f"the search exhausted the {kind}: {count:,} in all",
    ]
    if predicates:
        lines.append(f"these predicates suffice for the proof: {', '.join(sorted(predicates))}")
    return lines


def _small_impossible_part(
    ground: GroundTask, direction: Frontier, parts: Sequence[Formula]
) -> Sequence[Formula]:
    """Some conjuncts of the goal that no reachable state has together."""
    system = direction.system
    forward = direction
    if not direction.is_forward:
        forward = Frontier(system, system.initial, is_forward=True)
        _try_within(tuning.NARROWING_BUDGET // 2, forward.expand())

    if forward.open:
        # The reachable states are not known, so each part of the goal takes a search of its own.
        budget = tuning.NARROWING_BUDGET // max(len(parts), 1)

        def is_refuted(subset: Sequence[Formula]) -> bool:
            search = search_to_exhaustion(system, ground.subgoals(conjoin(subset)))
            return _try_within(budget, search) is not None

        return minimal_subset(parts, is_refuted)

    def is_unreachable(subset: Sequence[Formula]) -> bool:
        states = system.space.holds(ground.subgoals(conjoin(subset)))
        return not (forward.closed & states).satisfiable()

    # No conjunct of a minimal subset can be dropped, but another subset may still be smaller.
    minimal = minimal_subset(parts, is_unreachable)
    smaller = (subset for size in range(1, len(minimal)) for subset in combinations(parts, size))
    for subset in islice(smaller, tuning.MAX_GOAL_SUBSETS):
        if is_unreachable(subset):
            return subset
    return minimal


def _sufficient_predicates(
    ground: GroundTask, system: BddSystem, goal: Formula, max_nodes: int
) -> set[str]:
    """Drop each predicate in turn, if the projection without it still has no plan."""
    kept = set(system.space.places)
    subgoals = ground.subgoals(goal)
    in_goal = {atom.predicate for atom in ground.graph.atoms_in(subgoals)}
    budget = tuning.NARROWING_BUDGET
    for predicate in sorted({atom.predicate for atom in kept} - in_goal):
        if budget <= 0:
            break
        others = {atom for atom in kept if atom.predicate != predicate}
        atoms = ground.graph.relevant(subgoals, keeps=others.__contains__)
        searching = _search_projection(ground, atoms, goal, max_nodes)
        exhausted, work = run_to_end(within_budget(budget, searching))
        budget -= work
        if exhausted:
            kept = set(atoms)
    return {atom.predicate for atom in kept}


def _try_within(budget: int, search: Computation[Frontier | None]) -> Frontier | None:
    """The search's result, or None if it runs out of work or of nodes."""
    try:
        direction, _ = run_to_end(within_budget(budget, search))
    except DDMemoryError:
        return None
    return direction
