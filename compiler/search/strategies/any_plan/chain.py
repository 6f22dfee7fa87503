"""A long plan as a chain of short ones, called links, each of which reaches another subgoal.

This is serialisation of the goal, as in SIW (Lipovetzky and Geffner 2012), with a SAT call in
place of its search. Reaching subgoals greedily can lead into a dead end. So several attempts at a
next link are open at once, from the best state and from those before it. They take turns by their
work, which counts more for an attempt that lags. A bad order of subgoals is then left after a
while, and a link that is merely hard is still found.

The chain is not complete, and rules nothing out.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.ir.relation import Relation
from qbfc.pipeline.driver import Settings
from qbfc.search import tuning
from qbfc.search.bounded.questions import SolverSetup
from qbfc.search.findings import Finding, Findings, Progress
from qbfc.search.scheduler import Finished, Scheduler
from qbfc.search.strategies.any_plan.links import LinkGoal, RecompilingLinkFinder, link_finder
from qbfc.search.strategies.any_plan.subgoals import Subgoals
from qbfc.search.work import Computation, Work
from qbfc.simulation.simulator import Simulator
from qbfc.simulation.state import Fact


class _Node(NamedTuple):
    """A state at the end of a chain."""

    plan: Plan
    changes: frozenset[Fact]
    """The atoms in which the state differs from the initial one."""
    reached: frozenset[int]
    """The subgoals that hold."""
    progress: float


@dataclass(eq=False)
class _Attempt:
    """The search for one link."""

    node: _Node
    goal: LinkGoal
    work: int = 0
    """The work so far. An attempt that starts with some waits for the others to catch up."""
    weight: int = 1
    is_running: bool = False


def chain_of_short_plans(task: Task, settings: Settings, setup: SolverSetup) -> Findings:
    """Yield the chain's progress, and in the end a plan if it finds one."""
    subgoals = Subgoals(task)
    if len(subgoals.formulas) > 1:
        yield from _Chain(task, settings, setup, subgoals).run()


class _Chain:
    def __init__(
        self, task: Task, settings: Settings, setup: SolverSetup, subgoals: Subgoals
    ) -> None:
        self._simulator = Simulator(task)
        self._subgoals = subgoals
        goals = [subgoals.formulas[number] for number in subgoals.goals]
        self._links_to_goals = link_finder(task, settings, setup, goals)
        # Way points would weigh on every link if they were compiled in with the goals.
        self._links_to_way_points = RecompilingLinkFinder(task, settings, setup, subgoals.formulas)
        pairs_of_way_points = max(subgoals.longest_route / 2, 1)
        self._weight_per_goal = tuning.LAG_WEIGHT ** min(pairs_of_way_points, tuning.MAX_LAG)
        self._attempts = Scheduler[_Attempt, Work](self._virtual_time)
        self._seen: set[frozenset[Fact]] = set()
        self._best_progress = -1.0

    def run(self) -> Findings:
        goals = self._subgoals.goals
        start = _Node(plan=(), changes=frozenset(), reached=frozenset(), progress=0)
        node: _Node | None = self._node_after(start, link=())
        while node is not None:
            if node.reached.issuperset(goals):
                yield Finding(plan=node.plan, is_final=True)
                return
            if node.changes not in self._seen:
                self._seen.add(node.changes)
                for attempt in self._attempts_from(node):
                    self._schedule(attempt)
            if node.progress > self._best_progress:
                self._best_progress = node.progress
                yield Finding(progress=Progress(int(node.progress), len(goals), len(node.plan)))
            node = yield from self._next_node()

    def _next_node(self) -> Computation[_Node | None]:
        """Give the attempts turns until one finds a link. Returns None if all of them fail."""
        while self._attempts.jobs:
            attempt = self._attempts.next_job()
            event = self._attempts.advance(attempt)
            if not isinstance(event, Finished):
                attempt.work += event
                yield event
            elif event.value is not None:
                node = self._node_after(attempt.node, link=event.value)
                self._schedule_other_order(attempt, node)
                yield Work(tuning.WORK_PER_SUBGOAL_TEST * len(self._subgoals.formulas))
                return node
        return None

    def _virtual_time(self, attempt: _Attempt) -> float:
        lag = min(self._best_progress - attempt.node.progress, tuning.MAX_LAG)
        return float((attempt.work + 1) * attempt.weight * self._weight_per_goal**lag)

    def _attempts_from(self, node: _Node) -> Iterator[_Attempt]:
        goals = self._subgoals.goals
        kept = [number for number in goals if number in node.reached]
        missing = [number for number in goals if number not in node.reached]
        one_more = LinkGoal(keep=kept, options=missing)
        is_on_a_route = node.progress > len(kept)
        if is_on_a_route:
            yield _Attempt(node, one_more, tuning.CHAIN_PATIENCE, weight=tuning.OFF_ROUTE_WEIGHT)
        else:
            yield _Attempt(node, one_more)

        way_point = self._subgoals.next_way_point(node.reached)
        if way_point is not None:
            wait = 0 if is_on_a_route else tuning.CHAIN_PATIENCE
            yield _Attempt(node, LinkGoal(keep=kept, options=[way_point]), wait)

        if kept and self._links_to_goals.can_count:
            # More goals than before, though not all the same ones.
            exchange = LinkGoal(keep=(), options=goals, at_least=len(kept) + 1)
            wait = tuning.CHAIN_PATIENCE // 2
            yield _Attempt(node, exchange, wait, weight=tuning.EXCHANGE_WEIGHT)

    def _schedule_other_order(self, attempt: _Attempt, result: _Node) -> None:
        """In case the link leads to a dead end, come back later and aim at other subgoals."""
        goal = attempt.goal
        gained = result.reached - attempt.node.reached
        others = [number for number in goal.options if number not in gained]
        if goal.at_least <= len(others) < len(goal.options):
            wait = max(attempt.work, tuning.CHAIN_PATIENCE)
            other_goal = goal._replace(options=others)
            self._schedule(_Attempt(attempt.node, other_goal, wait, weight=attempt.weight))

    def _schedule(self, attempt: _Attempt) -> None:
        attempt.is_running = False
        self._attempts.add(attempt, self._find_link(attempt))

    def _find_link(self, attempt: _Attempt) -> Computation[Plan | None]:
        # Free the solvers of the least urgent attempts, which will start over in their next turn.
        running = [other for other in self._attempts.jobs if other.is_running]
        for other in sorted(running, key=self._virtual_time)[tuning.MAX_RUNNING_ATTEMPTS :]:
            self._schedule(other)
        attempt.is_running = True
        is_for_goals = attempt.goal.options[0] in self._subgoals.goals
        finder = self._links_to_goals if is_for_goals else self._links_to_way_points
        return (yield from finder.find(self._changed_relations(attempt.node), attempt.goal))

    def _changed_relations(self, node: _Node) -> Mapping[str, Relation]:
        state = self._simulator.state
        state.flip(node.changes)
        relations = state.relations(sorted({predicate for predicate, _ in node.changes}))
        state.flip(node.changes)
        return relations

    def _node_after(self, node: _Node, link: Plan) -> _Node:
        """Simulate a link. Between calls, the simulator stays in the initial state."""
        simulator = self._simulator
        changes = set(node.changes)
        simulator.state.flip(changes)
        for step in link:
            changes ^= set(simulator.apply(simulator.instance(step)))
        reached = self._subgoals.reached_in(simulator.state)
        simulator.state.flip(changes)
        progress = self._subgoals.progress(reached)
        return _Node(node.plan + link, frozenset(changes), reached, progress)
