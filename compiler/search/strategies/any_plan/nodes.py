"""The states that a chain of short plans passes, and how far each has come."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qbfc.ir.formula import Formula
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.ir.relation import Relation
from qbfc.search.strategies.any_plan.subgoals import Subgoals
from qbfc.simulation.simulator import Simulator
from qbfc.simulation.state import Fact, State


class Rank(NamedTuple):
    """How far a node has come. Goals count before stepping stones: landmarks and way points."""

    goals: int
    stones: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Node:
    """A state at the end of a chain."""

    parent: "Node | None"
    """The node at which the last link started."""
    plan: Plan
    changes: frozenset[Fact]
    """The atoms in which the state differs from the initial one."""
    holding: frozenset[Formula]
    """The goals that hold."""
    settled: list[Formula]
    """The goals that hold, and need not be undone for a goal that should come first."""
    untouched: frozenset[Formula]
    """The goals that held at first, and that no link has restored. They are no progress."""
    stones: frozenset[Formula] = frozenset()
    """The stepping stones that were reached since the last goal."""

    @property
    def achieved(self) -> list[Formula]:
        """The settled goals that some link has made true."""
        return [goal for goal in self.settled if goal not in self.untouched]

    @cached_property
    def rank(self) -> Rank:
        return Rank(goals=len(self.achieved), stones=len(self.stones))

    @cached_property
    def total(self) -> tuple[int, int, int]:
        """Another rank, in which all settled goals count, and undoing one counts against it."""
        return len(self.settled), len(self.untouched & self.holding), len(self.stones)

    def most_urgent(self, open_goals: list[Formula]) -> list[Formula]:
        """Those of the open goals that the next link should aim at.

        A goal that held at first and had to be undone is likely in the way of others. So such
        goals wait until no other is open, and are then restored in reverse order.
        """
        new_goals = [goal for goal in open_goals if goal not in self.untouched]
        if new_goals:
            return new_goals
        for node in self.lineage():
            undone_last = [goal for goal in open_goals if goal in node.holding]
            if undone_last:
                return undone_last
        return open_goals

    def lineage(self) -> Iterator["Node"]:
        """Yield this node, and then those before it."""
        node: Node | None = self
        while node:
            yield node
            node = node.parent

    def ancestor(self, steps_back: int) -> "Node":
        """The last node that lies at least so many steps back, or else the first node."""
        for node in self.lineage():
            if len(self.plan) - len(node.plan) >= steps_back:
                break
        return node


def lags(nodes: Collection[Node]) -> dict[Node, int]:
    """For each node, by how many places it lags behind the best.

    Undoing a goal that has held from the start may be a detour or a necessity. So the nodes are
    placed twice, by their rank and by all the goals that hold, and the better place counts.
    """
    ranks = sorted({node.rank for node in nodes}, reverse=True)
    totals = sorted({node.total for node in nodes}, reverse=True)
    return {node: min(ranks.index(node.rank), totals.index(node.total)) for node in nodes}


class Nodes:
    """Makes nodes, by simulating links. Between calls, the simulator is in the initial state."""

    def __init__(self, task: Task, subgoals: Subgoals) -> None:
        self._simulator = Simulator(task)
        self._subgoals = subgoals

    def first(self) -> Node:
        holding = self._subgoals.holding(self._subgoals.goals, self._simulator.state)
        settled = self._subgoals.settled(holding)
        return Node(
            parent=None,
            plan=(),
            changes=frozenset(),
            holding=holding,
            settled=settled,
            untouched=holding,
        )

    def after(self, node: Node, start: Node, steps: Plan, targets: list[Formula]) -> Node:
        """Make the successor of `node`, by a link from `start`, which is it or an ancestor.

        Unless the link has settled a goal, its targets count as stones.
        """
        simulator, subgoals = self._simulator, self._subgoals
        changes = set(start.changes)
        simulator.state.flip(changes)
        for step in steps:
            changes ^= set(simulator.apply(simulator.instance(step)))
        holding = subgoals.holding(subgoals.goals, simulator.state)
        settled = subgoals.settled(holding)
        stones: frozenset[Formula] = frozenset()
        if set(settled) <= set(node.settled):
            stones = node.stones | subgoals.holding(targets, simulator.state)
        simulator.state.flip(changes)
        return Node(
            parent=start,
            plan=start.plan + steps,
            changes=frozenset(changes),
            holding=holding,
            settled=settled,
            untouched=node.untouched - holding.intersection(targets),
            stones=stones,
        )

    @contextmanager
    def state_of(self, node: Node) -> Iterator[State]:
        state = self._simulator.state
        state.flip(node.changes)
        yield state
        state.flip(node.changes)

    def changed_relations(self, node: Node) -> Mapping[str, Relation]:
        with self.state_of(node) as state:
            return state.relations(sorted({predicate for predicate, _ in node.changes}))
