"""Questions about the policies of a small model, answered on the graph of all its states.

We see the state, and move. Chance picks the outcome. Unless the goal then holds, the opponent takes
any of its applicable actions, and passes only if it has none. We have won once the goal holds.

A policy is given as its JSON: a list of rules such as `{"if": ["(at a)"], "do": "(move a b)"}`.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from qbfc.testing.brute_force.semantics import State, static_predicates
from qbfc.testing.brute_force.state_space import BeliefSpace, Step
from qbfc.testing.model import And, Atom, Formula, Model, literal

Rules: TypeAlias = Sequence[Mapping[str, Any]]
_Graph: TypeAlias = Mapping[State, Mapping[Step, Collection[State]]]
"""For each state short of the goal, where each of our moves may leave us."""


class Arena:
    """The states of a model in which it is our turn. `opponent` names schemas."""

    def __init__(self, model: Model, opponent: Collection[str] = ()) -> None:
        self._model = model
        self._opponent = opponent
        self.space = BeliefSpace(model)
        [self.initial] = self.space.initial
        self._goal = self.space.semantics.condition(model.goal, {})

    def set_goal(self, goal: Formula) -> None:
        """Ask about another goal from now on, without grounding again."""
        self._goal = self.space.semantics.condition(goal, {})

    def fewest_moves(self) -> int | None:
        """The worst case of the best strong policy, or None if there is no strong policy."""
        return self._strong_distances(self._graph()).get(self.initial, self._distance_if_won())

    def best_first_moves(self) -> list[Step]:
        """The moves with which a strong policy with the fewest moves can start."""
        graph = self._graph()
        return list(_nearing_moves(graph, self._strong_distances(graph), self.initial))

    def has_fair_policy(self) -> bool:
        return self.fair_policy() is not None

    def strong_policy(self) -> Rules | None:
        """A strong policy with the fewest moves, and with a rule for each state that it reaches."""
        graph = self._graph()
        distances = self._strong_distances(graph)
        choices = {state: next(_nearing_moves(graph, distances, state)) for state in distances}
        return self._rules(choices)

    def fair_policy(self) -> Rules | None:
        """A policy for fair outcomes, with a rule for each state that it reaches."""
        return self._rules(self._fair_choices(self._graph()))

    def moves_of(self, rules: Rules) -> int | None:
        """The worst case of a policy, or None if it is not strong."""
        graph = self._graph(rules)
        return self._strong_distances(graph).get(self.initial, self._distance_if_won())

    def is_fair_policy(self, rules: Rules) -> bool:
        graph = self._graph(rules)
        return self._fair_choices(graph).keys() == graph.keys()

    def _distance_if_won(self) -> int | None:
        return 0 if self._goal.holds(self.initial) else None

    def _graph(self, rules: Rules | None = None) -> _Graph:
        """All that we can reach: by any moves, or only by those of a policy."""
        semantics = self.space.semantics
        ground_rules = [
            (semantics.condition(And(tuple(map(_literal, rule["if"]))), {}), rule["do"])
            for rule in rules or ()
        ]
        graph: dict[State, dict[Step, set[State]]] = {}
        pending = [self.initial]
        while pending:
            state = pending.pop()
            if state in graph or self._goal.holds(state):
                continue
            moves = self._moves(state, ours=True)
            if rules is not None:
                chosen = next((step for holds, step in ground_rules if holds.holds(state)), None)
                moves = {step: moves[step] for step in moves if step == chosen}
            graph[state] = {step: set(self._replied(ends)) for step, ends in moves.items()}
            pending += [target for targets in graph[state].values() for target in targets]
        return graph

    def _moves(self, state: State, ours: bool) -> dict[Step, frozenset[State]]:
        return {
            step: outcomes
            for step, outcomes in self.space.outcomes(state).items()
            if (step.strip("()").split()[0] in self._opponent) != ours
        }

    def _replied(self, states: Collection[State]) -> Iterator[State]:
        for state in states:
            replies = self._moves(state, ours=False)
            if self._goal.holds(state) or not replies:
                yield state
            else:
                for outcomes in replies.values():
                    yield from outcomes

    def _strong_distances(self, graph: _Graph) -> dict[State, int]:
        """The states from which we can force the goal, nearest first, with the moves it takes."""
        distances: dict[State, int] = {}
        for distance in range(1, len(graph) + 1):
            lost = graph.keys() - distances.keys()
            layer = [
                state
                for state in sorted(lost)
                if any(lost.isdisjoint(targets) for targets in graph[state].values())
            ]
            if not layer:
                break
            distances.update(dict.fromkeys(layer, distance))
        return distances

    def _fair_choices(self, graph: _Graph) -> dict[State, Step]:
        """For each state that has one, nearest first, a move that may get nearer and risks nothing.

        A state without such a move is dead. Then the moves that risk it are gone too, and so on.
        """
        dead: set[State] = set()
        while True:
            choices: dict[State, Step] = {}
            size_before = -1
            while len(choices) > size_before:
                size_before = len(choices)
                for state, moves in graph.items():
                    for step, targets in moves.items():
                        may_get_nearer = any(t in choices or t not in graph for t in targets)
                        if may_get_nearer and dead.isdisjoint(targets):
                            choices.setdefault(state, step)
            if dead == graph.keys() - choices.keys():
                return choices
            dead = graph.keys() - choices.keys()

    def _rules(self, choices: Mapping[State, Step]) -> Rules | None:
        """Write down the choices that a run can need, each for just its own state."""
        if self.initial not in choices:
            return [] if self._goal.holds(self.initial) else None
        graph = self._graph()
        reached = [self.initial]
        for state in reached:
            targets = graph[state][choices[state]]
            reached += [target for target in targets if target in graph and target not in reached]
        fixed = static_predicates(self._model) | {rule.predicate for rule in self._model.rules}
        atoms = self.space.semantics.atoms
        # An atom gets its bit when a ground action mentions it, and -1 has all bits.
        fluents = [atom for atom in atoms(-1) if atom.predicate not in fixed]
        return [
            {"if": [_text(atom, atom in atoms(state)) for atom in fluents], "do": step}
            for state, step in choices.items()
            if state in reached
        ]


def _nearing_moves(graph: _Graph, distances: Mapping[State, int], state: State) -> Iterator[Step]:
    """The moves that get nearer to the goal, whatever happens."""
    for step, targets in graph[state].items() if state in distances else ():
        distance = distances[state]
        if all(each not in graph or distances.get(each, distance) < distance for each in targets):
            yield step


def _literal(text: str) -> Formula:
    return literal(text.replace("(", "").replace(")", ""))


def _text(atom: Atom, is_true: bool) -> str:
    text = f"({' '.join((atom.predicate, *atom.terms))})"
    return text if is_true else f"(not {text})"
