"""Actions as relations between a state and the next, over only the variables that they change."""

from collections import defaultdict
from collections.abc import Generator, Iterable, Sequence
from functools import cached_property

from oxidd.bcdd import BCDDFunction, BCDDSubstitution
from oxidd.util import BooleanOperator

from qbfc.backends.bdd.states import States, StateSpace
from qbfc.ir.constraints import Rules
from qbfc.ir.formula import Literal, conjoin, disjoin, negate

_CLUSTER_NODES = 20_000


class Transition:
    """One action, or the union of its `parts`."""

    def __init__(
        self,
        space: StateSpace,
        relation: BCDDFunction,
        changed: frozenset[int],
        action: int = -1,
        parts: Sequence["Transition"] = (),
    ) -> None:
        self._space, self.relation, self.changed = space, relation, changed
        self.action, self.parts = action, parts

    def image(self, states: States, is_forward: bool) -> States:
        """The successors of the states, or their predecessors."""
        if not self.changed:
            return states & self.relation
        if is_forward:
            primed = states.apply_exists(BooleanOperator.AND, self.relation, self._cubes[0])
            return primed.substitute(self._renamings[1])
        primed = states.substitute(self._renamings[0])
        return primed.apply_exists(BooleanOperator.AND, self.relation, self._cubes[1])

    def merged(self, other: "Transition") -> "Transition":
        changed = self.changed | other.changed
        relation = self._framed(changed) | other._framed(changed)
        return Transition(self._space, relation, changed, parts=(self, other))

    def _framed(self, changed: frozenset[int]) -> BCDDFunction:
        var = self._space.manager.var
        bits = self._bits(changed - self.changed)
        return self.relation & self._space.all(var(bit).equiv(var(bit + 1)) for bit in bits)

    def _bits(self, variables: Iterable[int]) -> list[int]:
        return sorted((bit for own in variables for bit in self._space.bits[own]), reverse=True)

    @cached_property
    def _cubes(self) -> list[BCDDFunction]:
        var, bits = self._space.manager.var, self._bits(self.changed)
        return [self._space.all(var(bit + offset) for bit in bits) for offset in (0, 1)]

    @cached_property
    def _renamings(self) -> list[BCDDSubstitution]:
        var, bits = self._space.manager.var, self._bits(self.changed)
        return [
            BCDDFunction.make_substitution([(bit + old, var(bit + 1 - old)) for bit in bits])
            for old in (0, 1)
        ]


def transitions_of(
    space: StateSpace, rules: Rules, action: int, by_cost: bool
) -> dict[int, Transition]:
    """The action, split by what it costs. Without `by_cost`, that is 1."""
    reads = (disjoin((negate(read.condition), read.literal)) for read in rules.reads)
    relation = space.holds(conjoin((*rules.constraints, *reads)))
    writes: dict[int, list[tuple[int, bool, States]]] = defaultdict(list)
    for write in rules.writes:
        if place := space.places.get(Literal(*write.literal[:2])):
            writes[place[0]].append(
                (place[1], write.literal.positive, space.holds(write.condition))
            )
    for variable, own in writes.items():
        relation &= _next_value(space, variable, own)
    costs = {0 if by_cost else 1: relation}
    for _, amount, condition in rules.costs if by_cost else ():
        applies, before, costs = space.holds(condition), costs, defaultdict(lambda: space.false)
        for cost, part in before.items():
            for total, own_part in ((cost, part & ~applies), (cost + amount, part & applies)):
                if own_part.satisfiable():
                    costs[total] |= own_part
    changed = frozenset(writes)
    return {c: Transition(space, r, changed, action) for c, r in costs.items() if r.satisfiable()}


def _next_value(space: StateSpace, variable: int, writes: list[tuple[int, bool, States]]) -> States:
    codes, next_codes, var = space.codes[variable], space.next_codes[variable], space.manager.var
    adds = [(code, condition) for code, is_add, condition in writes if is_add]
    added = space.any(condition & next_codes[code] for code, condition in adds)
    is_added = space.any(condition for _, condition in adds)
    if is_added.valid():
        return added
    deleted = space.any(codes[code] & when for code, is_add, when in writes if not is_add)
    kept = space.all(var(bit).equiv(var(bit + 1)) for bit in space.bits[variable])
    return is_added.ite(added, deleted.ite(next_codes[0], kept))


def clustered(
    space: StateSpace, transitions: list[Transition]
) -> Generator[int, None, list[Transition]]:
    """Merge neighbours in pairs, while the result stays small. Yields the work as it goes."""
    done: list[Transition] = []
    while len(transitions) > 1:
        pairs, transitions = transitions, []
        for first, second in zip(pairs[::2], pairs[1::2], strict=False):
            both = first.merged(second)
            if both.relation.node_count() <= _CLUSTER_NODES:
                transitions.append(both)
            else:
                done += first, second
            yield space.work(2)
        transitions += pairs[len(pairs) & ~1 :]
    return done + transitions
