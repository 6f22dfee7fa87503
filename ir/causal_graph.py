"""The causal graph of a transition system with ground actions.

An atom *bears on* a goal if the goal reads it, or if an action reads it that writes an atom which
bears on the goal. No other atom can affect whether a plan exists, so a search may leave those out.
The BDDs choose their variables by it, and a chain over beliefs the actions for each link.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from qbfc.ir.diagnostics import UsageError
from qbfc.ir.formula import Literal
from qbfc.ir.transition_system import GroundAction, GroundEffect, TransitionSystem


class CausalGraph:
    """Knows which atoms can change, and which matter for which.

    A *condition* is a literal of the system's transition circuit, as its partition has them.
    """

    def __init__(self, system: TransitionSystem) -> None:
        if system.partition is None:
            raise UsageError("BDDs need ground actions")
        self.actions = system.partition.actions
        self.subgoals = system.partition.subgoals
        self.gates = system.transition.circuit.gates
        self.atom_of: dict[int, Literal] = {}
        """The atom for each of the circuit's state variables."""
        self.initial: set[Literal] = set()
        """The atoms that are true in the initial state."""
        for variable, node in zip(system.variables, system.transition.state, strict=True):
            if variable.atom is not None:
                self.atom_of[node] = variable.atom
                if variable.initial:
                    self.initial.add(variable.atom)

        actions_with: dict[GroundEffect, list[int]] = defaultdict(list)
        for number, action in enumerate(self.actions):
            for effect in action.effects:
                actions_with[effect].append(number)
        self.writers: dict[Literal, list[int]] = defaultdict(list)
        """For each atom, the numbers of the actions that have an effect on it."""
        self.changing = {atom: None for atom in self.atom_of.values() if atom in system.open_atoms}
        """An ordered set. Every other atom keeps one known value for ever."""
        self._effects_on: dict[Literal, dict[GroundEffect, list[int]]] = defaultdict(dict)
        for effect, numbers in actions_with.items():
            self._effects_on[effect.atom][effect] = numbers
            self.writers[effect.atom] += numbers
            if effect.value != (effect.atom in self.initial):
                self.changing[effect.atom] = None

    def atoms_in(self, conditions: Iterable[int]) -> list[Literal]:
        """List the changing atoms that the conditions depend on, in breadth-first order."""
        nodes = list(dict.fromkeys(map(abs, conditions)))
        seen = set(nodes)
        atoms = []
        # The list grows while it is being read.
        for node in nodes:
            if node in self.gates:
                inputs = [abs(x) for x in self.gates[node] if abs(x) not in seen]
                nodes += inputs
                seen.update(inputs)
            elif self.atom_of.get(node) in self.changing:
                atoms.append(self.atom_of[node])
        return atoms

    def reads(self, action: GroundAction) -> list[Literal]:
        """List the changing atoms on which anything about the action depends."""
        return self.atoms_in([*action.preconditions, *_effect_and_cost_conditions(action)])

    def relevant(
        self, goal: Iterable[int], keeps: Callable[[Literal], bool] = lambda _: True
    ) -> list[Literal]:
        """List the atoms that bear on the goal's conditions, the nearest first.

        For a projection, `keeps` says which atoms of preconditions are followed. Those that decide
        an effect or a cost always are, so that a step still has just one successor.
        """
        atoms = self.atoms_in(goal)
        found = set(atoms)
        visited_actions: set[int] = set()
        # The list grows while it is being read.
        for atom in atoms:
            for number in self.writers[atom]:
                if number in visited_actions:
                    continue
                visited_actions.add(number)
                action = self.actions[number]
                deciding = self.atoms_in(_effect_and_cost_conditions(action))
                required = filter(keeps, self.atoms_in(action.preconditions))
                for other in (*deciding, *required):
                    if other not in found:
                        found.add(other)
                        atoms.append(other)
        return atoms

    def useful_actions(self, goal: Iterable[Literal], kept: Sequence[set[Literal]]) -> list[int]:
        """List the actions that bear on the goal's atoms, or on a kept set that they disturb."""
        pending = list(goal)
        needed: set[Literal] = set()
        useful: set[int] = set()
        written: set[Literal] = set()
        while pending:
            atom = pending.pop()
            if atom not in needed:
                needed.add(atom)
                pending += self.atoms_in(effect.condition for effect in self._effects_on[atom])
                for number in set(self.writers[atom]) - useful:
                    useful.add(number)
                    written.update(effect.atom for effect in self.actions[number].effects)
                    pending += self.atoms_in(self.actions[number].preconditions)
            if not pending:
                for atoms in kept:
                    if not atoms.isdisjoint(written):
                        pending += atoms - needed
        return sorted(useful)

    def common_needs(self, literal: Literal) -> tuple[list[Literal], list[Literal]]:
        """List what all ways to make a literal true need: as preconditions, and as conditions."""
        preconditions = []
        conditions = []
        for effect, numbers in self._effects_on[literal.atom].items():
            if effect.value == literal.positive:
                preconditions += [self.actions[number].preconditions for number in numbers]
                conditions.append(self.gates.get(effect.condition, [effect.condition]))
        return self._shared_literals(preconditions), self._shared_literals(conditions)

    def _shared_literals(self, conjunctions: Sequence[Sequence[int]]) -> list[Literal]:
        shared = set(conjunctions[0]).intersection(*conjunctions) if conjunctions else set()
        nodes = [node for node in sorted(shared) if abs(node) in self.atom_of]
        return [self.atom_of[abs(node)]._replace(positive=node > 0) for node in nodes]


def _effect_and_cost_conditions(action: GroundAction) -> list[int]:
    """List the conditions of the action's effects and costs."""
    return [part.condition for part in action.effects] + [part.condition for part in action.costs]
