"""Actions as relations between a state and the next, and the image of a set under them.

One relation for all actions is often too large, and one for each is slow to apply. So neighbouring
actions are merged while their BDD stays small. A relation speaks only of the variables that it may
change, and an image quantifies only those, so the others need no frame axioms (Torralba, Edelkamp
and Kissmann, "Transition Trees for Cost-Optimal Symbolic Planning", 2013).
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from oxidd.bcdd import BCDDFunction, BCDDSubstitution
from oxidd.util import BooleanOperator

from qbfc.backends.bdd.states import AFTER, BEFORE, Building, States, StateSpace
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.transition_system import GroundAction, GroundCost, GroundEffect

_MAX_CLUSTER_NODES = 20_000
"""BDD nodes of a merged relation. An image cannot be paused, and takes longer the larger it is."""
_MAX_ACTION_NODES = 100_000
"""BDD nodes of a single action's relation. With more, no image would end in time."""


@dataclass(eq=False)
class Transition:
    """The relation of one action, or the union of two other transitions."""

    space: StateSpace
    relation: BCDDFunction
    changed: frozenset[int]
    """The numbers of the variables whose next values the relation gives. The others stay."""
    action: int | None = None
    """The action's number, unless this is a union."""
    parts: Sequence["Transition"] = ()
    """What a union is made of. A plan is traced through these, down to single actions."""

    def image(self, states: States, is_forward: bool) -> States:
        """Return the successors of the states, or else their predecessors."""
        if not self.changed:
            return states & self.relation
        if is_forward:
            after = states.apply_exists(BooleanOperator.AND, self.relation, self._cubes[BEFORE])
            return after.substitute(self._renamings_to[BEFORE])
        after = states.substitute(self._renamings_to[AFTER])
        return after.apply_exists(BooleanOperator.AND, self.relation, self._cubes[AFTER])

    def union(self, other: "Transition") -> "Transition":
        changed = self.changed | other.changed
        relation = self._widened(changed) | other._widened(changed)
        return Transition(self.space, relation, changed, parts=(self, other))

    def _widened(self, changed: frozenset[int]) -> BCDDFunction:
        """Return the relation over more variables, of which the new ones keep their values."""
        return self.relation & self.space.unchanged(self._bits(changed - self.changed))

    def _bits(self, variables: Iterable[int]) -> list[int]:
        """List the variables' bits from the bottom up, the cheapest order for a conjunction."""
        bits = [bit for variable in variables for bit in self.space.bits[variable]]
        return sorted(bits, reverse=True)

    @cached_property
    def _cubes(self) -> dict[int, BCDDFunction]:
        """The changed bits before the step and after it, in the form that a quantifier takes."""
        var, bits = self.space.manager.var, self._bits(self.changed)
        return {time: self.space.all(var(bit + time) for bit in bits) for time in (BEFORE, AFTER)}

    @cached_property
    def _renamings_to(self) -> dict[int, BCDDSubstitution]:
        """The substitutions that move the changed bits to either time from the other."""
        var, bits = self.space.manager.var, self._bits(self.changed)
        return {
            new: BCDDFunction.make_substitution([(bit + old, var(bit + new)) for bit in bits])
            for old, new in ((BEFORE, AFTER), (AFTER, BEFORE))
        }


def transitions_of(
    space: StateSpace, action: GroundAction, number: int, by_cost: bool
) -> dict[int, Transition]:
    """Return the action's transition for each cost that it can have, or else for a cost of 1."""
    effects_on: dict[int, list[GroundEffect]] = defaultdict(list)
    for effect in action.effects:
        if effect.atom in space.places:
            effects_on[space.places[effect.atom].variable].append(effect)
    relation = space.holds(action.preconditions)
    for variable, effects in effects_on.items():
        relation &= _next_value(space, variable, effects)
        # Conditional effects can double it with each variable, in calls that cannot be paused.
        if relation.node_count() > _MAX_ACTION_NODES:
            raise LimitError("the BDD of one action grew too large")

    relations = _split_by_cost(space, relation, action.costs) if by_cost else {1: relation}
    return {
        cost: Transition(space, part, frozenset(effects_on), action=number)
        for cost, part in relations.items()
        if part.satisfiable()
    }


def _next_value(space: StateSpace, variable: int, effects: Sequence[GroundEffect]) -> BCDDFunction:
    """Return the relation that gives one variable's value after the effects on its atoms.

    It becomes the atom that is added. Without an add, it becomes none if its atom is deleted, and
    otherwise it stays. In a reachable state no two of its atoms are added, as they are mutex.
    """
    next_codes = space.next_codes[variable]
    has_add = becomes_added = space.false
    for atom, value, condition in effects:
        if value:
            applies = space.holds([condition])
            has_add |= applies
            becomes_added |= applies & next_codes[space.places[atom].code]
    if has_add.valid():
        return becomes_added
    loses_its_atom = space.any(
        space.with_atom(effect.atom) & space.holds([effect.condition])
        for effect in effects
        if not effect.value
    )
    # A variable that can lose its atom has the code 0 for none.
    without_add = loses_its_atom.ite(next_codes[0], space.unchanged(space.bits[variable]))
    return has_add.ite(becomes_added, without_add)


def _split_by_cost(
    space: StateSpace, relation: BCDDFunction, costs: Iterable[GroundCost]
) -> dict[int, BCDDFunction]:
    """Split a relation by the sum of those costs whose conditions hold."""
    parts = {0: relation}
    for amount, condition in costs:
        applies = space.holds([condition])
        finer: dict[int, BCDDFunction] = {}
        for cost, part in parts.items():
            for total, piece in ((cost, part & ~applies), (cost + amount, part & applies)):
                if piece.satisfiable():
                    finer[total] = finer.get(total, space.false) | piece
        parts = finer
    return parts


def clustered(space: StateSpace, transitions: list[Transition]) -> Building[list[Transition]]:
    """Merge neighbours in pairs, round after round. A pair whose union is too large drops out."""
    finished: list[Transition] = []
    while len(transitions) > 1:
        next_round = []
        for first, second in zip(transitions[::2], transitions[1::2], strict=False):
            union = first.union(second)
            if union.relation.node_count() <= _MAX_CLUSTER_NODES:
                next_round.append(union)
            else:
                finished += (first, second)
            yield space.effort(operations=2)
        if len(transitions) % 2 == 1:
            next_round.append(transitions[-1])
        transitions = next_round
    return finished + transitions
