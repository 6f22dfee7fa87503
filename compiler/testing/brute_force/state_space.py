"""The graph that a model's ground actions span, in which a plan is a path.

For a classical task the nodes are states. For a conformant task they are *beliefs*: the sets of
states that the world may be in. A step applies to a belief if it applies to each of its states, and
leads to the set of all their successors, under all outcomes. So a path to a belief that holds only
goal states is a plan that works from every initial state and under every outcome, and every such
plan is such a path (Bonet and Geffner 2000, "Planning with incomplete information as heuristic
search in belief space").
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from qbfc.testing.brute_force.semantics import (
    NEVER,
    Condition,
    Effect,
    Semantics,
    State,
    static_predicates,
)
from qbfc.testing.model import Model

Step: TypeAlias = str
"""A step is a ground action as a plan writes it, such as `(move a b)`."""

Path: TypeAlias = tuple[Step, ...]
Belief: TypeAlias = frozenset[State]
Node = TypeVar("Node", bound=Hashable)


class _GroundAction(NamedTuple):
    """An instance of a schema, with the step that names it in a plan."""

    step: Step
    precondition: Condition
    effect: Effect


class SearchSpace(ABC, Generic[Node]):
    """A model with its actions grounded. A subclass says what a node is."""

    initial: Node

    def __init__(self, model: Model) -> None:
        self.semantics = Semantics(model, static_predicates(model))
        self._goal_formula = model.goal
        self._actions = list(self._ground_actions(model))

    @abstractmethod
    def moves(self, node: Node) -> dict[Step, Node]:
        """The applicable steps, each with the node that it leads to."""

    @abstractmethod
    def holds(self, condition: Condition, node: Node) -> bool:
        """Whether the condition is sure to hold at the node."""

    @abstractmethod
    def states(self, node: Node) -> Collection[State]:
        """The states that the world may be in at the node."""

    def is_goal(self, node: Node) -> bool:
        return self.holds(self._goal, node)

    def is_plan(self, steps: Iterable[Step]) -> bool:
        node = self.initial
        for step in steps:
            moves = self.moves(node)
            if step not in moves:
                return False
            node = moves[step]
        return self.is_goal(node)

    def explore(self) -> Iterator[tuple[Node, Path]]:
        """Yield each reachable node with a shortest path to it, breadth first."""
        paths: dict[Node, Path] = {self.initial: ()}
        queue = deque([self.initial])
        yield self.initial, ()
        while queue:
            node = queue.popleft()
            for step, successor in self.moves(node).items():
                if successor not in paths:
                    paths[successor] = (*paths[node], step)
                    queue.append(successor)
                    yield successor, paths[successor]

    @cached_property
    def _goal(self) -> Condition:
        return self.semantics.condition(self._goal_formula, {})

    def _ground_actions(self, model: Model) -> Iterator[_GroundAction]:
        for schema in model.schemas:
            for binding in model.universe.bindings(schema.parameters, {}):
                precondition = self.semantics.condition(schema.precondition, binding)
                if precondition is not NEVER:
                    step = f"({' '.join([schema.name, *binding.values()])})"
                    effect = self.semantics.effect(schema.effect, binding)
                    yield _GroundAction(step, precondition, effect)


class StateSpace(SearchSpace[State]):
    """The states of a classical task."""

    def __init__(self, model: Model) -> None:
        if model.is_conformant:
            raise ValueError("a conformant task needs a BeliefSpace")
        super().__init__(model)
        [self.initial] = self.semantics.initial_states

    def moves(self, node: State) -> dict[Step, State]:
        return {
            step: self.semantics.apply(node, effect.certain_change(node))
            for step, precondition, effect in self._actions
            if precondition.holds(node)
        }

    def holds(self, condition: Condition, node: State) -> bool:
        return condition.holds(node)

    def states(self, node: State) -> Collection[State]:
        return (node,)


class BeliefSpace(SearchSpace[Belief]):
    """The beliefs of a conformant task. A classical task has one state in each belief."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.initial = frozenset(self.semantics.initial_states)
        self._outcomes: dict[State, dict[Step, Belief]] = {}

    def outcomes(self, state: State) -> dict[Step, Belief]:
        """The steps that apply to one state, each with the states that it may lead to."""
        if state not in self._outcomes:
            outcomes = {}
            for step, precondition, effect in self._actions:
                if precondition.holds(state):
                    changes = effect.possible_changes(state)
                    outcomes[step] = frozenset(self.semantics.apply(state, c) for c in changes)
            self._outcomes[state] = outcomes
        return self._outcomes[state]

    def moves(self, node: Belief) -> dict[Step, Belief]:
        first, *others = node
        moves = self.outcomes(first)
        for state in others:
            outcomes = self.outcomes(state)
            # A step that does not apply to this state does not apply to the belief.
            moves = {step: moves[step] | outcomes[step] for step in moves if step in outcomes}
        return moves

    def holds(self, condition: Condition, node: Belief) -> bool:
        return all(condition.holds(state) for state in node)

    def states(self, node: Belief) -> Collection[State]:
        return node


def search_space(model: Model) -> SearchSpace[Any]:
    """The space in which the model's plans are paths."""
    return BeliefSpace(model) if model.is_conformant else StateSpace(model)


# Questions about the plans of a small model, answered by breadth-first search.
#
# For a conformant model, a plan must work from every initial state and under every outcome.


def shortest_plan(model: Model) -> list[Step] | None:
    """The steps of a shortest plan, such as `(move a b)`, or None if there is no plan at all."""
    space = search_space(model)
    for node, path in space.explore():
        if space.is_goal(node):
            return list(path)
    return None


def shortest_length(model: Model) -> int | None:
    """The length of a shortest plan, or None if there is no plan at all."""
    plan = shortest_plan(model)
    return None if plan is None else len(plan)


def plan_lengths(model: Model, up_to: int) -> set[int]:
    """Every n ≤ `up_to` with a plan of exactly n steps. A step need not change the state."""
    space = search_space(model)
    moves = cache(space.moves)
    layer = {space.initial}  # The nodes that exactly `length` steps lead to.
    lengths = set()
    for length in range(up_to + 1):
        if length > 0:
            layer = {successor for node in layer for successor in moves(node).values()}
        if any(space.is_goal(node) for node in layer):
            lengths.add(length)
    return lengths


def is_plan(model: Model, steps: Sequence[Step]) -> bool:
    """Whether the steps apply in turn and reach the goal. Text that is no step never applies."""
    return search_space(model).is_plan(steps)
