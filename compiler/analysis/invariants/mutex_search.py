"""The search for mutex groups, by guessing, checking and repairing as in Helmert (2009).

The first candidates are single predicates. Where an action adds an atom to a candidate without
deleting one, the candidate is tried again together with each predicate that the action does
delete. `mutex_proof.py` has the checks, and says why they suffice.

A group has *parameters*, and each choice of objects for them is an *instance*: "each ?x is at one
place at most" has one for each ?x. A group may be proved for just some values of its first
parameter. One without parameters has a single instance, for which `ONLY_INSTANCE` stands.
"""

from collections import defaultdict, deque
from functools import cache

from qbfc.analysis.invariants.mutex_proof import (
    ONLY_INSTANCE,
    Candidate,
    Schema,
    instance_of,
    violated_initially,
)
from qbfc.ir.analyses import analysis
from qbfc.ir.formula import Domain
from qbfc.ir.invariants import MutexGroup, Pattern
from qbfc.ir.lifted import Effect, Task


@analysis
def mutex_groups(task: Task, symmetric: frozenset[str], budget: int) -> tuple[MutexGroup, ...]:
    """Return proved mutex groups of which none is part of another.

    `symmetric` are predicates that are known to be so. The search stops once it has examined
    `budget` candidates and effects.
    """
    groups = _Search(task, symmetric).run(budget)
    return tuple(group for group in groups if not any(_subsumes(other, group) for other in groups))


def _subsumes(strong: MutexGroup, weak: MutexGroup) -> bool:
    if not set(weak.patterns) < set(strong.patterns):
        return False
    return all(narrow <= wide for narrow, wide in zip(weak.domains, strong.domains, strict=True))


class _Search:
    """A breadth-first search over candidates."""

    def __init__(self, task: Task, symmetric: frozenset[str]) -> None:
        self._task = task
        self._all_objects = frozenset(range(len(task.objects)))
        # A generated domain has more schemas than the budget lets the search look at.
        self._schema = cache(lambda number: Schema(task.actions[number], symmetric))
        self._schemas_adding: dict[str, set[int]] = defaultdict(set)
        for number, action in enumerate(task.actions):
            for effect in action.effects:
                if effect.literal.positive:
                    self._schemas_adding[effect.literal.predicate].add(number)
        self._queue: deque[Candidate] = deque()
        self._seen: set[frozenset[Pattern]] = set()
        self._examined = 0

    def run(self, budget: int) -> list[MutexGroup]:
        for name, arity in self._task.arities.items():
            if name not in self._task.static_predicates:
                self._propose_alone(name, arity)
        groups = []
        while self._queue and self._examined < budget:
            group = self._prove(self._queue.popleft())
            if group:
                groups.append(group)
        return groups

    def _propose_alone(self, predicate: str, arity: int) -> None:
        """Propose a predicate with none, all, or all but one of its arguments as parameters."""
        every_position = tuple(range(arity))
        choices = [(), every_position]
        for left_out in every_position:
            choices.append(tuple(position for position in every_position if position != left_out))
        for positions in choices:
            self._propose({predicate: Pattern(predicate, positions)})

    def _propose(self, candidate: Candidate) -> None:
        # Candidates that differ only in the order of their parameters are the same. The normal
        # form orders the parameters by their positions in the first predicate.
        first_positions = candidate[min(candidate)].positions
        order = sorted(range(len(first_positions)), key=lambda number: first_positions[number])
        normal_form = {
            name: Pattern(name, tuple(candidate[name].positions[number] for number in order))
            for name in sorted(candidate)
        }
        patterns = frozenset(normal_form.values())
        if patterns not in self._seen:
            self._seen.add(patterns)
            self._queue.append(normal_form)

    def _prove(self, candidate: Candidate) -> MutexGroup | None:
        """Return the group for as many objects as it can be proved for, if it says anything."""
        first, *other_patterns = candidate.values()
        parameter_count = len(first.positions)
        proved = self._proved_values(
            candidate, self._all_objects if parameter_count else ONLY_INSTANCE
        )
        # A candidate with one atom in each instance is checked only for the repairs it leads to.
        is_trivial = not other_patterns and parameter_count == self._task.arities[first.predicate]
        if not proved or is_trivial:
            return None
        domains = [self._all_objects] * parameter_count
        if domains:
            domains[0] = proved
        return MutexGroup(tuple(candidate.values()), tuple(domains))

    def _proved_values(self, candidate: Candidate, values: Domain) -> Domain:
        """Return those values of the first parameter for which the group holds and is of use.

        It is of no use for an instance that no action adds to.
        """
        self._examined += 1
        values -= violated_initially(self._task, candidate)
        added_to: Domain = frozenset()
        adders = {number for name in candidate for number in self._schemas_adding[name]}
        for number in sorted(adders):
            schema = self._schema(number)
            adds = [add for add in schema.adds if add.literal.predicate in candidate]
            self._examined += len(adds)
            targets = [(add, schema.added_to(add, candidate)) for add in adds]
            for add, target in targets:
                affected = target & values
                added_to |= affected
                if affected and not schema.is_balanced(add, candidate):
                    values -= affected
                    self._propose_repairs(candidate, schema, add)
            balanced = [add for add, target in targets if not values.isdisjoint(target)]
            values = values.difference(*schema.adding_twice(balanced, candidate))
            if not values:
                break
        return values & added_to

    def _propose_repairs(self, candidate: Candidate, schema: Schema, add: Effect) -> None:
        """Propose the candidate with each further predicate whose delete would balance the add."""
        instance = instance_of(add.literal, candidate)
        for atom in schema.consumed_with(add):
            if atom.predicate not in candidate and set(instance) <= set(atom.terms):
                positions = tuple(atom.terms.index(term) for term in instance)
                self._propose(candidate | {atom.predicate: Pattern(atom.predicate, positions)})
