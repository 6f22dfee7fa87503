"""A model's reachable states, found breadth first."""

from collections.abc import Iterator

from qbfc.testing.brute_force.conditions import NEVER, State
from qbfc.testing.brute_force.semantics import Semantics, static_predicates
from qbfc.testing.model import Model


class StateSpace:
    def __init__(self, model: Model) -> None:
        self.semantics = semantics = Semantics(model, static_predicates(model))
        self._actions = [
            (
                f"({' '.join([schema.name, *binding.values()])})",
                precondition,
                semantics.changes(schema.effect, binding),
            )
            for schema in model.schemas
            for binding in model.universe.bindings(schema.parameters, {})
            if (precondition := semantics.condition(schema.precondition, binding)) is not NEVER
        ]

    def moves(self, state: State) -> dict[str, State]:
        """The applicable steps, such as `(move a b)`, and where each leads."""
        successor = self.semantics.successor
        return {
            step: successor(state, changes)
            for step, precondition, changes in self._actions
            if precondition.holds(state)
        }

    def explore(self) -> Iterator[tuple[State, tuple[str, ...]]]:
        """Each reachable state with a shortest path to it, the nearest first."""
        queue: list[tuple[State, tuple[str, ...]]] = [(self.semantics.initial, ())]
        seen = {self.semantics.initial}
        yield queue[0]
        for state, path in queue:
            for step, following in self.moves(state).items():
                if following not in seen:
                    seen.add(following)
                    queue.append((following, (*path, step)))
                    yield queue[-1]
