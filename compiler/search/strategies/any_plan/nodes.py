"""The states that a chain of short plans reaches, called nodes, and how far each has come.

Counting the goals that hold would mislead. Take the goals (on a b), (on b c) and (on d e):

    holding    The goals that are true in the state.
    settled    Those of them that need not be undone. (on a b) is not settled while (on b c), which
               must come first, is false. A link keeps the settled goals.
    achieved   Those of the settled goals that a link has made true. If (on d e) has merely held
               from the start, it is *inherited*: it is no progress, and may well be in the way.

A node's `rank` is its number of achieved goals. A tie goes to the node that has reached more
*stones* since its last goal. Those are landmarks, and other conditions on the way to a far goal.
"""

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
    """How far a node has come. A greater rank is better."""

    goals: int
    stones: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Node:
    """A state that a chain has reached."""

    parent: "Node | None"
    """The node at which the last link started."""
    plan: Plan
    """All steps from the initial state."""
    changes: frozenset[Fact]
    """The atoms in which the state differs from the initial one."""
    holding: frozenset[Formula]
    settled: list[Formula]
    inherited: frozenset[Formula]
    """The goals that held at first, even if they are false now.

    A goal leaves this set when a link aims at it and makes it true again.
    """
    stones: frozenset[Formula] = frozenset()

    @property
    def achieved(self) -> list[Formula]:
        return [goal for goal in self.settled if goal not in self.inherited]

    @cached_property
    def rank(self) -> Rank:
        return Rank(goals=len(self.achieved), stones=len(self.stones))

    @cached_property
    def rank_with_inherited(self) -> tuple[int, int, int]:
        """A second opinion, in which inherited goals count too. To undo one is then a loss."""
        return len(self.settled), len(self.inherited & self.holding), len(self.stones)

    def most_urgent(self, open_goals: list[Formula]) -> list[Formula]:
        """Those of the open goals that the next link should aim at.

        An inherited goal that had to be undone is likely in the way of others. So such goals wait
        until no other is open. The one that was undone last is then restored first.
        """
        new_goals = [goal for goal in open_goals if goal not in self.inherited]
        if new_goals:
            return new_goals
        # Going back in time, the first open goal that is found to hold was undone last.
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
    """For each node, how many better ranks there are among the nodes. The best have a lag of 0.

    To undo an inherited goal may be a detour or a necessity, and nobody knows which. So each node
    gets the smaller of its lags under the two ranks.
    """
    ranks = sorted({node.rank for node in nodes}, reverse=True)
    others = sorted({node.rank_with_inherited for node in nodes}, reverse=True)
    return {
        node: min(ranks.index(node.rank), others.index(node.rank_with_inherited)) for node in nodes
    }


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
            inherited=holding,
        )

    def after(self, node: Node, start: Node, steps: Plan, targets: list[Formula]) -> Node:
        """Make the node that a link leads to. The link was to beat `node`, and aimed at `targets`.

        Its steps begin at `start`, which is `node` or, in a retreat, a node before it.
        """
        simulator, subgoals = self._simulator, self._subgoals
        changes = set(start.changes)
        simulator.state.flip(changes)
        for step in steps:
            changes ^= set(simulator.apply(simulator.instance(step)))
        holding = subgoals.holding(subgoals.goals, simulator.state)
        reached = subgoals.holding(targets, simulator.state)
        simulator.state.flip(changes)

        settled = subgoals.settled(holding)
        # Stones count only on the way to the next goal. A retreat keeps those of `node`, since it
        # would otherwise rank below the node that it has to beat.
        has_new_goal = not set(settled) <= set(node.settled)
        stones = frozenset() if has_new_goal else node.stones | reached
        return Node(
            parent=start,
            plan=start.plan + steps,
            changes=frozenset(changes),
            holding=holding,
            settled=settled,
            inherited=node.inherited - holding.intersection(targets),
            stones=stones,
        )

    @contextmanager
    def state_of(self, node: Node) -> Iterator[State]:
        """A context in which the simulator is in the node's state."""
        state = self._simulator.state
        state.flip(node.changes)
        try:
            yield state
        finally:
            state.flip(node.changes)

    def changed_relations(self, node: Node) -> Mapping[str, Relation]:
        """The relations in which the node's state differs from the initial one."""
        with self.state_of(node) as state:
            return state.relations(sorted({predicate for predicate, _ in node.changes}))
