"""The steps of the proof that a candidate mutex group holds, made on the schemas alone.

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
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import TypeAlias

import numpy as np

from qbfc.analysis.relations.boxes import Domains, box_of, domains_of
from qbfc.ir.formula import TRUE, Domain, Equal, Literal, Term, conjuncts
from qbfc.ir.invariants import Pattern
from qbfc.ir.lifted import Action, Effect, Task

Candidate: TypeAlias = dict[str, Pattern]
"""A group that is yet to be proved: a pattern for each of its predicates."""

Instance: TypeAlias = tuple[Term, ...]
"""A term for each parameter of a group."""

ONLY_INSTANCE = frozenset({-1})
"""Stands in for the values of the first parameter, in a group that has no parameter."""


def instance_of(atom: Literal, candidate: Candidate) -> Instance:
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

    def _can_apply(self, unifier: "_Unifier", instance: Instance, candidate: Candidate) -> bool:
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

    def first_values(self, instance: Instance) -> Domain:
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
