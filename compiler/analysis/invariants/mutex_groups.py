"""Finds mutex groups and proves them, on the schemas alone.

A group has parameters, and an *instance* for each choice of objects for them. For example, the
group {at(?p, *), in(?p, *)} has the parameter ?p, and says that a package is in one place at most.
An instance never has two true atoms, by induction on the plan, if

1. it has at most one in the initial state (`violated_initially`),
2. each effect that adds an atom to it is *balanced*: the action also deletes one that was true
   (`Schema.is_balanced`), and
3. no action adds two different atoms to it (`Schema.adding_twice`).

This is the proof of Helmert, "Concise finite-domain representations for PDDL planning tasks"
(2009), but a failure need not sink the whole group. Each check names the values of the *first*
parameter that it fails for, and the group is kept for the other values.

The search guesses, checks and repairs, as his does. The first candidates are single predicates.
Where an action adds an atom to a candidate without deleting one, the candidate is tried again
together with each predicate that the action does delete.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import TypeAlias

import numpy as np

from qbfc.analysis.relations.boxes import Domains, box_of, domains_of
from qbfc.ir.analyses import analysis
from qbfc.ir.formula import TRUE, Domain, Equal, Literal, Term, conjuncts
from qbfc.ir.invariants import MutexGroup, Pattern
from qbfc.ir.lifted import Action, Effect, Task

Candidate: TypeAlias = dict[str, Pattern]
"""A group that is yet to be proved: a pattern for each of its predicates."""

GroupInstance: TypeAlias = tuple[Term, ...]
"""A term for each parameter of a group."""

ONLY_INSTANCE = frozenset({-1})
"""Stands in for the values of the first parameter, in a group that has no parameter."""


# The proof


def instance_of(atom: Literal, candidate: Candidate) -> GroupInstance:
    """Return the instance of the group that an atom of one of its predicates belongs to."""
    return tuple([atom.terms[position] for position in candidate[atom.predicate].positions])


def violated_initially(task: Task, candidate: Candidate) -> Domain:
    """Return the first parameter's values in the instances that start with two true atoms."""
    instances = np.concatenate(
        [task.initial[name].rows[:, list(pattern.positions)] for name, pattern in candidate.items()]
    )
    atom_count, parameter_count = instances.shape
    if parameter_count == 0:
        return ONLY_INSTANCE if atom_count > 1 else frozenset()
    # Sorting puts the atoms of one instance next to each other.
    instances = instances[np.lexsort(instances.T)]
    repeats_previous = (instances[1:] == instances[:-1]).all(axis=1)
    return frozenset(instances[1:][repeats_previous, 0].tolist())


class Schema:
    """An action schema, prepared for the questions that the proof asks of it."""

    def __init__(self, action: Action, symmetric: frozenset[str]) -> None:
        self.adds = [effect for effect in action.effects if effect.literal.positive]
        self._deletes = [effect for effect in action.effects if not effect.literal.positive]
        self._domains = domains_of(action.parameters)
        parts = conjuncts(action.precondition)
        atoms = [part for part in parts if isinstance(part, Literal) and part.positive]
        mirrored = [Literal(a.predicate, a.terms[::-1]) for a in atoms if a.predicate in symmetric]
        self._required = dict.fromkeys((*atoms, *mirrored))
        self._inequalities = [p for p in parts if isinstance(p, Equal) and not p.positive]

    def added_to(self, add: Effect, candidate: Candidate) -> Domain:
        """Return the first parameter's values in the instances that the effect may add to."""
        positions = candidate[add.literal.predicate].positions
        if not positions:
            return ONLY_INSTANCE
        domains = self._domains | domains_of(add.variables) if add.variables else self._domains
        (values,) = box_of((add.literal.terms[positions[0]],), domains)
        return values

    def consumed_with(self, add: Effect) -> Iterator[Literal]:
        """Yield the atoms that were true, and are deleted, whenever the effect fires."""
        for delete in self._deletes:
            is_unconditional = not delete.variables and delete.condition == TRUE
            if is_unconditional or _fire_together(delete, add):
                atom = delete.literal.atom
                if atom in self._required or atom in conjuncts(add.condition):
                    yield atom

    def is_balanced(self, add: Effect, candidate: Candidate) -> bool:
        """Say whether the effect cannot raise the number of true atoms in its instance."""
        instance = instance_of(add.literal, candidate)
        if any(variable.name not in instance for variable in add.variables):
            return False  # It is a `forall` that adds several atoms to one instance.
        if add.literal in self._required:
            return True  # The atom was true already.
        return any(
            atom.predicate in candidate and instance_of(atom, candidate) == instance
            for atom in self.consumed_with(add)
        )

    def adding_twice(self, adds: Sequence[Effect], candidate: Candidate) -> Iterator[Domain]:
        """Yield the first parameter's values in the instances that may get two different atoms."""
        for first, second in combinations(adds, 2):
            if first.variables or second.variables:
                yield self.added_to(first, candidate)  # For a `forall`, the worst is assumed.
                continue
            # Suppose that both add to the same instance, and see whether that can be.
            instance = instance_of(first.literal, candidate)
            unifier = _Unifier(self._domains)
            if not unifier.unify(instance, instance_of(second.literal, candidate)):
                continue
            if not self._can_apply(unifier, instance, candidate):
                continue
            if unifier.resolve(first.literal) != unifier.resolve(second.literal):
                yield unifier.first_values(instance)

    def _can_apply(
        self, unifier: "_Unifier", instance: GroupInstance, candidate: Candidate
    ) -> bool:
        """Say whether the precondition can hold under the unifier, and add what that implies.

        By the induction hypothesis the instance has at most one true atom. So all its atoms that
        the action requires must be the same one.
        """
        instance = unifier.find_all(instance)
        members = [
            atom
            for atom in self._required
            if atom.predicate in candidate
            and unifier.find_all(instance_of(atom, candidate)) == instance
        ]
        for atom in members:
            if atom.predicate != members[0].predicate:
                return False
            if not unifier.unify(atom.terms, members[0].terms):
                return False
        return all(unifier.find(t.left) != unifier.find(t.right) for t in self._inequalities)


def _fire_together(first: Effect, second: Effect) -> bool:
    return first.condition == second.condition and first.variables == second.variables


class _Unifier:
    """A union-find structure over terms, which knows the objects that each class can be."""

    def __init__(self, domains: Domains) -> None:
        self._declared = domains
        self._parent: dict[Term, Term] = {}
        self._merged_domains: dict[Term, Domain] = {}

    def find(self, term: Term) -> Term:
        """Return the term that represents all those that were made equal to this one."""
        while term in self._parent:
            term = self._parent[term]
        return term

    def find_all(self, terms: Iterable[Term]) -> tuple[Term, ...]:
        return tuple([self.find(term) for term in terms])

    def resolve(self, atom: Literal) -> Literal:
        return Literal(atom.predicate, self.find_all(atom.terms))

    def first_values(self, instance: GroupInstance) -> Domain:
        """Return the values that the first parameter can have in an instance."""
        return self._domain(self.find(instance[0])) if instance else ONLY_INSTANCE

    def unify(self, left: Sequence[Term], right: Sequence[Term]) -> bool:
        """Make the terms equal, pair by pair, and say whether objects allow that."""
        for pair in zip(left, right, strict=True):
            first, second = self.find_all(pair)
            if first != second:
                common = self._domain(first) & self._domain(second)
                if not common:
                    return False
                self._parent[first] = second
                self._merged_domains[second] = common
        return True

    def _domain(self, root: Term) -> Domain:
        if root in self._merged_domains:
            return self._merged_domains[root]
        return frozenset((root,)) if isinstance(root, int) else self._declared[root]


# The search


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
