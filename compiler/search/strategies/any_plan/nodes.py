"""The states that a chain of short plans passes, and how far each has come."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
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

    plan: Plan
    changes: frozenset[Fact]
    """The atoms in which the state differs from the initial one."""
    holding: frozenset[Formula]
    """The goals that hold."""
    settled: list[Formula]
    """The goals that hold, and need not be undone for a goal that should come first."""
    untouched: frozenset[Formula]
    """The goals that have held from the start. They are no progress, and may be undone."""
    stones: frozenset[Formula] = frozenset()
    """The stepping stones that were reached since the last goal."""

    @property
    def achieved(self) -> list[Formula]:
        """The settled goals that some link has made true."""
        return [goal for goal in self.settled if goal not in self.untouched]

    @property
    def rank(self) -> Rank:
        return Rank(goals=len(self.achieved), stones=len(self.stones))


class Nodes:
    """Makes nodes, by simulating links. Between calls, the simulator is in the initial state."""

    def __init__(self, task: Task, subgoals: Subgoals) -> None:
        self._simulator = Simulator(task)
        self._subgoals = subgoals

    def first(self) -> Node:
        holding = self._subgoals.holding(self._subgoals.goals, self._simulator.state)
        settled = self._subgoals.settled(holding)
        return Node(
            plan=(), changes=frozenset(), holding=holding, settled=settled, untouched=holding
        )

    def after(self, node: Node, steps: Plan, targets: list[Formula]) -> Node:
        """The node after a link. Unless it has settled a goal, the targets count as stones."""
        simulator, subgoals = self._simulator, self._subgoals
        changes = set(node.changes)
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
            plan=node.plan + steps,
            changes=frozenset(changes),
            holding=holding,
            settled=settled,
            untouched=node.untouched & holding,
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
