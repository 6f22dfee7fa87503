"""Which ground actions bear on a subgoal, and what all of them need first.

Both only guide a chain over beliefs. Its plans are validated, and it never claims that there is
none, so nothing here bears on whether an answer is right.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cache

from qbfc.ir.formula import Formula, Literal, literals
from qbfc.ir.transition_system import GroundAction, GroundEffect, TransitionSystem


class CausalGraph:
    """The ground actions of a transition system, by the atoms that they write and read."""

    def __init__(self, system: TransitionSystem, ignored_actions: Collection[int]) -> None:
        assert system.partition is not None, "the actions must be ground"
        self._circuit = system.transition.circuit
        self._atoms = {
            node: variable.atom
            for node, variable in zip(system.transition.state, system.variables, strict=True)
            if variable.atom is not None
        }
        self._actions: dict[int, GroundAction] = {}
        self._effects_on: dict[Literal, list[tuple[int, GroundEffect]]] = defaultdict(list)
        for number, action in enumerate(system.partition.actions):
            if number not in ignored_actions:
                self._actions[number] = action
                for effect in action.effects:
                    self._effects_on[effect.atom].append((number, effect))
        self._atoms_read: Callable[[int], frozenset[Literal]] = cache(self._atoms_under)

    def irrelevant_actions(self, subgoal: Formula, kept: Iterable[Formula]) -> frozenset[int]:
        """The actions that help neither to reach the subgoal, nor to restore one that is kept."""
        atoms_of_kept = [_atoms_in(formula) for formula in kept]
        pending = list(_atoms_in(subgoal))
        needed: set[Literal] = set()
        relevant: set[int] = set()
        written: set[Literal] = set()
        while pending:
            atom = pending.pop()
            if atom not in needed:
                needed.add(atom)
                for number, effect in self._effects_on[atom]:
                    pending += self._atoms_read(effect.condition)
                    if number not in relevant:
                        relevant.add(number)
                        action = self._actions[number]
                        written.update(each.atom for each in action.effects)
                        for precondition in action.preconditions:
                            pending += self._atoms_read(precondition)
            if not pending:
                # A kept subgoal that a relevant action can disturb may have to be restored.
                for atoms in atoms_of_kept:
                    if not atoms.isdisjoint(written):
                        pending += atoms - needed
        return frozenset(self._actions.keys() - relevant)

    def prerequisites(
        self, subgoal: Formula, is_unreached: Callable[[Literal], bool]
    ) -> Iterator[Literal]:
        """Preconditions that every way to the subgoal needs, as landmarks are found backwards.

        The walk goes on from each literal that all achievers need, if that `is_unreached`.
        """
        queue = [subgoal] if isinstance(subgoal, Literal) else []
        for literal in queue:
            preconditions = []
            conditions = []
            for number, effect in self._effects_on[literal.atom]:
                if effect.value == literal.positive:
                    preconditions.append(self._actions[number].preconditions)
                    conditions.append(self._circuit.gates.get(effect.condition, [effect.condition]))
            shared_preconditions = self._shared_literals(preconditions)
            yield from shared_preconditions
            for needed in (*shared_preconditions, *self._shared_literals(conditions)):
                if needed not in queue and is_unreached(needed):
                    queue.append(needed)

    def _shared_literals(self, conjunctions: Sequence[Sequence[int]]) -> list[Literal]:
        """The literals of state atoms that are in each of the conjunctions."""
        if not conjunctions:
            return []
        shared = sorted(set(conjunctions[0]).intersection(*conjunctions[1:]))
        return [
            self._atoms[abs(node)]._replace(positive=node > 0)
            for node in shared
            if abs(node) in self._atoms
        ]

    def _atoms_under(self, node: int) -> frozenset[Literal]:
        """The atoms that a literal of the circuit depends on."""
        node = abs(node)
        if node in self._atoms:
            return frozenset([self._atoms[node]])
        return frozenset().union(*map(self._atoms_read, self._circuit.gates.get(node, ())))


def _atoms_in(formula: Formula) -> set[Literal]:
    return {literal.atom for literal in literals(formula)}
