"""A ground program as a symbolic transition system, whole or projected onto some of its atoms."""

from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any

from qbfc.backends.bdd.dependencies import Dependencies
from qbfc.backends.bdd.states import States, StateSpace
from qbfc.backends.bdd.transitions import Transition, clustered, transitions_of
from qbfc.backends.bdd.variables import choose_variables, ordered
from qbfc.ir.formula import Literal

_FILTER_NODES = 20_000

Groups = Sequence[Sequence[Literal]]
"""Sets of atoms of which at most one is true in a reachable state."""


class System:
    """Changing atoms other than `atoms` are left open. `build` must run before any image."""

    def __init__(
        self,
        graph: Dependencies,
        atoms: Sequence[Literal],
        groups: Groups,
        cliques: Groups,
        max_nodes: int,
    ) -> None:
        """`groups` make better variables than `cliques`: they follow the domain's design."""
        self.graph = graph
        self.actions = sorted({action for atom in atoms for action in graph.writers[atom]})
        actions = [graph.actions[action] for action in self.actions]
        initial = set(filter(graph.is_initial, atoms))
        designed = [v for v in choose_variables(atoms, groups, actions, initial) if v.atoms[1:]]
        covered = {atom for variable in designed for atom in variable.atoms}
        rest = (atom for atom in atoms if atom not in covered)
        variables = designed + choose_variables(rest, cliques, actions, initial)
        owner = {atom: n for n, variable in enumerate(variables) for atom in variable.atoms}

        def owners(own: Iterable[Literal]) -> frozenset[int]:
            return frozenset(owner[atom] for atom in own if atom in owner)

        influences = {
            (owners(graph.reads(rules)), owners(Literal(*w.literal[:2]) for w in rules.writes))
            for rules in actions
        }
        self.space = space = StateSpace(
            graph.program,
            [variables[number] for number in ordered(len(variables), influences)],
            lambda atom: None if atom in graph.changing else graph.is_initial(atom),
            max_nodes,
        )
        self.initial = space.all(
            codes[next((code for code, atom in enumerate(own.values) if atom in initial), 0)]
            for codes, own in reversed(list(zip(space.codes, space.variables, strict=True)))
        )
        self.transitions: dict[int, list[Transition]] = {}
        """By cost."""
        self._mutexes = (*groups, *cliques)
        self._filters: list[States] | None = None

    def build(self, by_cost: bool, every_action: bool = False) -> Iterator[int]:
        """Yields the work as it goes. Only a list of plans needs `every_action`."""
        singles: dict[int, list[Transition]] = defaultdict(list)
        for action in range(len(self.graph.actions)) if every_action else self.actions:
            rules = self.graph.actions[action]
            for cost, transition in transitions_of(self.space, rules, action, by_cost).items():
                singles[cost].append(transition)
            yield self.space.work(len(rules.writes) + 2)
        for cost, own in sorted(singles.items()):
            self.transitions[cost] = yield from clustered(self.space, own)

    def possible(self, states: States) -> Generator[Any, None, States]:
        """Without the states that break a mutex. Going backward, those would be most."""
        if self._filters is None:
            self._filters = yield from self._make_filters()
        for allowed in self._filters:
            states &= allowed
            yield self.space.work()
        return states

    def _make_filters(self) -> Generator[int, None, list[States]]:
        space = self.space
        rivals: dict[Literal, set[Literal]] = defaultdict(set)
        for group in self._mutexes:
            known = [atom for atom in group if atom in space.places]
            for atom in known:
                rivals[atom].update(known)
        filters = [space.true]
        for number, variable in reversed(list(enumerate(space.variables))):
            allowed = space.any(space.codes[number])
            for atom in variable.atoms:
                below = sorted((space.places[x] for x in rivals[atom]), reverse=True)
                clash = space.any(space.codes[v][code] for v, code in below if v > number)
                allowed &= ~(space.holds(atom) & clash)
                yield space.work(1 + len(below) // 10)
            merged = filters[-1] & allowed
            if merged.node_count() <= _FILTER_NODES:
                filters[-1] = merged
            else:
                filters.append(allowed)
        return filters
