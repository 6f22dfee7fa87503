"""Strategies that search with BDDs, and so speak of plans of every length at once."""

import math
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from fractions import Fraction

from oxidd.util import DDMemoryError

from qbfc.backends.bdd.system import BddSystem
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.invariants import Clause
from qbfc.search import tuning
from qbfc.search.findings import EVERY_LENGTH, UNBOUNDED, Finding, Findings
from qbfc.search.strategies import no_plan
from qbfc.search.symbolic.bidirectional import BidirectionalSearch, Frontier
from qbfc.search.symbolic.enumeration import PlanEnumerator
from qbfc.search.symbolic.ground_task import GroundTask
from qbfc.search.symbolic.shared_grounding import SharedGrounding
from qbfc.search.symbolic.systems import build_system
from qbfc.search.work import Work

_OUT_OF_NODES = "the BDDs have outgrown their budget of nodes"


def alone(grounding: SharedGrounding) -> Findings:
    """Answer the request with no solver beside, as `--solver bdd` asks."""
    request = grounding.request
    invariants = request.task.facts.invariants
    unused = [known.source for known in invariants if isinstance(known.statement, Clause)]
    for source in dict.fromkeys(unused):
        yield Finding(warning=f"{source}: the invariant is not used: BDDs take no clauses")
    if request.plans or (request.by_cost and request.is_bounded):
        yield from list_plans(grounding)
    else:
        yield from prove_or_plan(grounding, finds_plans=True)


def prove_or_plan(grounding: SharedGrounding, finds_plans: bool) -> Findings:
    """Try the quick proofs that there is no plan, and then search the whole state space."""
    if (yield from no_plan.without_search(grounding)):
        return
    ground = yield from grounding.ground_task()
    if ground is None:
        return
    by_cost = grounding.request.by_cost
    with node_limit():
        atoms = ground.graph.relevant(ground.graph.subgoals)
        system = yield from build_system(ground, atoms, grounding.max_nodes, by_cost)
        exhausted = yield from _best_plan(ground, system, by_cost, finds_plans)
        if exhausted:
            yield from no_plan.by_exhaustion(grounding, ground, exhausted, ground.goal)


def list_plans(grounding: SharedGrounding) -> Findings:
    """Yield the plans that the request allows, the best first."""
    return _plans_up_to(grounding.request.max_length, grounding)


def count_plans(grounding: SharedGrounding) -> Findings:
    """Count all plans. No bounded formula can tell that a list has reached the last one."""
    count = 0
    for event in _plans_up_to(UNBOUNDED, grounding):
        if not isinstance(event, Finding):
            yield event
        elif event.is_final:
            yield Finding(plan_count=count)
        elif event.plan is not None:
            count += 1
            if count > tuning.MAX_COUNTED_PLANS:
                return


def _best_plan(
    ground: GroundTask, system: BddSystem, by_cost: bool, finds_plans: bool
) -> Generator[Work | Finding, None, Frontier | None]:
    """Yield plans and lower bounds. If there is no plan, returns the direction that shows it."""
    search = BidirectionalSearch(system, system.space.holds(ground.graph.subgoals))
    reported_bound = -1
    reported_cost = math.inf
    for work in search.run():
        yield work
        if not finds_plans:
            if search.has_plan:
                return None
            continue
        # Without costs, a plan that may not be the shortest is of no use.
        if search.cost < reported_cost and (by_cost or search.cost == search.bound):
            reported_cost = search.cost
            yield Finding(plan=ground.plan(search.actions()))
        if reported_bound < search.bound < math.inf:
            reported_bound = int(search.bound)
            if by_cost:
                yield Finding(cost_bound=_plan_cost(ground, reported_bound))
            else:
                yield Finding(refuted=range(reported_bound))
    if search.bound < search.cost:
        raise LimitError(_OUT_OF_NODES)
    return search.exhausted_direction


def _plans_up_to(max_length: int, grounding: SharedGrounding) -> Findings:
    ground = yield from grounding.ground_task()
    if ground is None:
        return
    by_cost = grounding.request.by_cost
    with node_limit():
        # An action that has no bearing on the goal still makes another plan.
        atoms = list(ground.graph.changing)
        system = yield from build_system(
            ground, atoms, grounding.max_nodes, by_cost, every_action=True
        )
        enumerator = PlanEnumerator(system, system.space.holds(ground.graph.subgoals), by_cost)
        yield from enumerator.find_distances()
        distance = enumerator.distance_to_goal(system.initial)
        if distance is None:
            yield Finding(refuted=EVERY_LENGTH)
            return
        yield Finding(refuted=range(distance.steps))
        if by_cost:
            yield Finding(cost_bound=_plan_cost(ground, distance.cost))
        for event in enumerator.plans(max_length):
            yield Finding(plan=ground.plan(event)) if isinstance(event, tuple) else event
    yield Finding(is_final=True)


def _plan_cost(ground: GroundTask, units: int) -> Fraction:
    return ground.task.initial_cost + units * ground.program.cost_unit


@contextmanager
def node_limit() -> Iterator[None]:
    """A context in which running out of BDD nodes raises LimitError."""
    try:
        yield
    except DDMemoryError:
        raise LimitError(_OUT_OF_NODES) from None
