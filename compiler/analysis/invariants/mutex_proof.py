"""Proving, on the schemas alone, for which objects a candidate mutex group holds.

The proof is by induction: at most one atom of an instance is true initially, no action adds
two, and an action that adds one deletes another that it required.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from qbfc.analysis.relations.boxes import Domains, domains_of
from qbfc.ir.formula import TRUE, Domain, Equal, Literal, Term, conjuncts
from qbfc.ir.invariants import Pattern
from qbfc.ir.lifted import Action, Effect, Task

Candidate = dict[str, Pattern]
Key = tuple[Term, ...]

ONLY_INSTANCE = frozenset({-1})
"""Stands for the first parameter's value in a group that has no parameter."""


def key_of(atom: Literal, candidate: Candidate) -> Key:
    return tuple(atom.terms[position] for position in candidate[atom.predicate].positions)


def crowded_initially(task: Task, candidate: Candidate) -> Domain:
    """The values of the first parameter for which two atoms are true from the start."""
    keys = np.concatenate(
        [task.initial[name].rows[:, list(p.positions)] for name, p in candidate.items()]
    )
    if keys.shape[1] == 0:
        return ONLY_INSTANCE if len(keys) > 1 else frozenset()
    keys = keys[np.lexsort(keys.T)]
    return frozenset(keys[1:][(keys[1:] == keys[:-1]).all(axis=1), 0].tolist())


class Schema:
    def __init__(self, action: Action, symmetric: frozenset[str]) -> None:
        parts = conjuncts(action.precondition)
        atoms = [part for part in parts if isinstance(part, Literal) and part.positive]
        atoms += [Literal(name, terms[::-1]) for name, terms, _ in atoms if name in symmetric]
        self._required = dict.fromkeys(atoms)
        self._distinct = [
            (p.left, p.right) for p in parts if isinstance(p, Equal) and not p.positive
        ]
        self._domains = domains_of(action.parameters)
        self.adds = [effect for effect in action.effects if effect.literal.positive]
        self._deletes = [effect for effect in action.effects if not effect.literal.positive]

    def instances(self, add: Effect, candidate: Candidate) -> Domain:
        """The values of the first parameter in the instances that the effect may add to."""
        key = key_of(add.literal, candidate)
        return (
            _Unifier(self._domains | domains_of(add.variables)).domain(key[0])
            if key
            else ONLY_INSTANCE
        )

    def consumed(self, add: Effect) -> Iterator[Literal]:
        """The atoms that are true, and are deleted, whenever the effect fires."""
        for delete in self._deletes:
            atom = delete.literal._replace(positive=True)
            fires_along = (delete.condition, delete.variables) in (
                (TRUE, ()),
                (add.condition, add.variables),
            )
            if fires_along and (atom in self._required or atom in conjuncts(add.condition)):
                yield atom

    def is_balanced(self, add: Effect, candidate: Candidate) -> bool:
        key = key_of(add.literal, candidate)
        if any(variable.name not in key for variable in add.variables):
            return False
        return add.literal in self._required or any(
            atom.predicate in candidate and key_of(atom, candidate) == key
            for atom in self.consumed(add)
        )

    def doubled(self, adds: Sequence[Effect], candidate: Candidate) -> Iterator[Domain]:
        """The values of the first parameter for which two different atoms may be added."""
        for first, second in combinations(adds, 2):
            if first.variables or second.variables:
                yield self.instances(first, candidate)
                continue
            key, unifier = key_of(first.literal, candidate), _Unifier(self._domains)
            if (
                unifier.unify(key, key_of(second.literal, candidate))
                and self._can_hold(unifier, key, candidate)
                and unifier.resolve(first.literal) != unifier.resolve(second.literal)
            ):
                yield unifier.domain(key[0]) if key else ONLY_INSTANCE

    def _can_hold(self, unifier: "_Unifier", key: Key, candidate: Candidate) -> bool:
        """Whether the precondition can, given that the instance has at most one true atom."""
        instance = unifier.find_all(key)
        members = [
            atom
            for atom in self._required
            if atom.predicate in candidate and unifier.find_all(key_of(atom, candidate)) == instance
        ]
        return all(
            atom.predicate == members[0].predicate and unifier.unify(atom.terms, members[0].terms)
            for atom in members
        ) and all(unifier.find(left) != unifier.find(right) for left, right in self._distinct)


class _Unifier:
    def __init__(self, domains: Domains) -> None:
        self._declared = domains
        self._narrowed: dict[Term, Domain] = {}
        self._parent: dict[Term, Term] = {}

    def find(self, term: Term) -> Term:
        while term in self._parent:
            term = self._parent[term]
        return term

    def find_all(self, terms: Iterable[Term]) -> Key:
        return tuple(map(self.find, terms))

    def resolve(self, atom: Literal) -> Literal:
        return Literal(atom.predicate, self.find_all(atom.terms))

    def domain(self, term: Term) -> Domain:
        root = self.find(term)
        if root in self._narrowed:
            return self._narrowed[root]
        return frozenset((root,)) if isinstance(root, int) else self._declared[root]

    def unify(self, left: Key, right: Key) -> bool:
        for pair in zip(left, right, strict=True):
            first, second = self.find_all(pair)
            if first != second:
                common = self.domain(first) & self.domain(second)
                if not common:
                    return False
                self._parent[first], self._narrowed[second] = second, common
        return True
