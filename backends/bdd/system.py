"""A transition system as BDDs, whole or projected onto some of its atoms.

It is built from the system's partition into ground actions. A BDD of the step's whole circuit would
have a variable for every action, and could not be built a piece at a time.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from qbfc.backends.bdd.effort import Building
from qbfc.backends.bdd.mutexes import MutexFilter
from qbfc.backends.bdd.ordering import Influence, OrderingBudget, order_variables
from qbfc.backends.bdd.states import States, StateSpace
from qbfc.backends.bdd.transitions import Transition, clustered, transitions_of
from qbfc.backends.bdd.variables import MutexGroups, choose_variables
from qbfc.ir.causal_graph import CausalGraph
from qbfc.ir.formula import Literal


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
