"""A transition system as BDDs, whole or projected onto some of its atoms.

It is built from the system's partition into ground actions. A BDD of the step's whole circuit would
have a variable for every action, and could not be built a piece at a time.

A goal leaves most atoms free, so most states that lead to it are unreachable, and have two atoms
that exclude each other. No plan passes through such a state, so a search from the goal drops it
(Torralba and Alcázar, "Constrained Symbolic Search: On Mutexes, BDD Minimization and More", 2013).
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from qbfc.backends.bdd.states import Building, States, StateSpace
from qbfc.backends.bdd.transitions import Transition, clustered, transitions_of
from qbfc.backends.bdd.variables import (
    Influence,
    MutexGroups,
    OrderingBudget,
    choose_variables,
    order_variables,
)
from qbfc.ir.causal_graph import CausalGraph
from qbfc.ir.formula import Literal

_MAX_FILTER_NODES = 20_000
"""BDD nodes of one filter. A single BDD for all mutexes can be exponentially large."""
_RIVALS_PER_OPERATION = 10
"""Atoms. Joining them from the bottom up is so cheap that this many count as one operation."""


class MutexFilter:
    """Removes the states that break a mutex. Its BDDs are built when they are first needed."""

    def __init__(self, space: StateSpace, groups: MutexGroups) -> None:
        self._space = space
        self._groups = groups
        self._filters: list[States] | None = None
        """Sets of states. Those that respect all mutexes are their intersection."""

    def apply(self, states: States) -> Building[States]:
        if self._filters is None:
            self._filters = yield from self._build()
        for allowed in self._filters:
            states &= allowed
            yield self._space.effort()
        return states

    def _build(self) -> Building[list[States]]:
        space = self._space
        rivals = self._rivals()
        filters = [space.true]
        for variable in reversed(range(len(space.variables))):
            # Spare codes stand for no value.
            allowed = space.any(space.codes[variable])
            for atom in space.variables[variable].atoms:
                places = sorted((space.places[rival] for rival in rivals[atom]), reverse=True)
                # Each pair is stated once, at the upper of its two variables.
                below = [place for place in places if place.variable > variable]
                has_rival = space.any(space.codes[other][code] for other, code in below)
                allowed &= ~(space.with_atom(atom) & has_rival)
                yield space.effort(operations=1 + len(places) // _RIVALS_PER_OPERATION)
            merged = filters[-1] & allowed
            if merged.node_count() <= _MAX_FILTER_NODES:
                filters[-1] = merged
            else:
                filters.append(allowed)
        return filters

    def _rivals(self) -> dict[Literal, set[Literal]]:
        """Map each atom of the space to those that share a group with it, itself included."""
        rivals: dict[Literal, set[Literal]] = defaultdict(set)
        for group in self._groups:
            in_space = [atom for atom in group if atom in self._space.places]
            for atom in in_space:
                rivals[atom].update(in_space)
        return rivals


@dataclass(frozen=True)
class BddSystem:
    """All that a search over sets of states needs, but for the goal."""

    space: StateSpace
    initial: States
    transitions: dict[int, list[Transition]]
    """For each cost, in ascending order, the transitions whose union is the steps of that cost."""
    mutex_filter: MutexFilter


def build_bdds(
    graph: CausalGraph,
    atoms: Sequence[Literal],
    mutexes: Sequence[MutexGroups],
    ordering: OrderingBudget,
    *,
    max_nodes: int,
    by_cost: bool,
    every_action: bool,
) -> Building[BddSystem]:
    """Build the system over these atoms. Other atoms that change are left out.

    `mutexes` has tiers of groups, first those that make the best variables. An action that writes
    none of the atoms is left out, unless `every_action` is set, as a list of all plans needs.
    """
    writers = sorted({number for atom in atoms for number in graph.writers[atom]})
    space = state_space(graph, atoms, mutexes, ordering, max_nodes)
    initial = space.state_of(graph.initial)

    single_actions: dict[int, list[Transition]] = defaultdict(list)
    wanted_actions = range(len(graph.actions)) if every_action else writers
    for number in wanted_actions:
        action = graph.actions[number]
        for cost, transition in transitions_of(space, action, number, by_cost).items():
            single_actions[cost].append(transition)
        # There is one operation for each effect, one for the precondition, and one for the cost.
        yield space.effort(operations=len(action.effects) + 2)
    transitions = {}
    for cost in sorted(single_actions):
        transitions[cost] = yield from clustered(space, single_actions[cost])

    all_groups = [group for groups in mutexes for group in groups]
    return BddSystem(space, initial, transitions, MutexFilter(space, all_groups))


def state_space(
    graph: CausalGraph,
    atoms: Sequence[Literal],
    mutexes: Sequence[MutexGroups],
    ordering: OrderingBudget,
    max_nodes: int,
    spare_bits: int = 0,
) -> StateSpace:
    """Pack the atoms into variables, and put those in a good order."""
    writers = sorted({number for atom in atoms for number in graph.writers[atom]})
    actions = [graph.actions[number] for number in writers]
    variables = choose_variables(atoms, mutexes, actions, graph.initial)
    number_of = {atom: number for number, each in enumerate(variables) for atom in each.atoms}

    def variables_of(atoms: Iterable[Literal]) -> frozenset[int]:
        return frozenset(number_of[atom] for atom in atoms if atom in number_of)

    influences = set()
    for action in actions:
        written = variables_of(effect.atom for effect in action.effects)
        influences.add(Influence(variables_of(graph.reads(action)), written))
    order = order_variables(len(variables), influences, ordering)
    return StateSpace(graph, [variables[number] for number in order], max_nodes, spare_bits)
