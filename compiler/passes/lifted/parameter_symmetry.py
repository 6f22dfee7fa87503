"""The `parameter-symmetry` pass, which orders the parameters that a schema treats alike.

An *automorphism* of a schema is a permutation of its parameters that maps its precondition and its
effects onto themselves. Permuting a step's arguments by one gives a step that does just the same.
Suppose that x is the first parameter that an automorphism moves, and that it puts y there. Of the
two steps, the lexicographically lesser has x <= y, so that becomes a precondition. These are the
lex-leader constraints of Crawford, Ginsberg, Luks and Roy, "Symmetry-breaking predicates for search
problems" (1996), cut down to their first comparison.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from qbfc.ir.formula import (
    TRUE,
    Equal,
    Literal,
    Ordered,
    Term,
    bind,
    conjoin,
    conjuncts,
    free_names,
)
from qbfc.ir.lifted import Action, Task
from qbfc.passes.base import Assumes, Keeps, LiftedPass

_MAX_TRIES = 2000
"""The steps of the backtracking search for one schema. After that it finds no more orders."""


@dataclass(frozen=True)
class ParameterSymmetry(LiftedPass):
    """Order the parameters that a schema treats alike."""

    name = "parameter-symmetry"
    keeps = Keeps.EVERY_LENGTH
    assumes = Assumes.NOTHING

    def run(self, task: Task) -> Task:
        schemas = []
        for schema in task.actions:
            orders = list(_Automorphisms(schema, task.facts.symmetric).orders())
            if orders:
                schema = replace(schema, precondition=conjoin((schema.precondition, *orders)))
            schemas.append(schema)
        return task.with_actions(schemas)


class _Part(NamedTuple):
    """A precondition or an effect. An automorphism must map it to a part of the same kind."""

    kind: Hashable
    terms: tuple[Term, ...]


class _Automorphisms:
    """Searches for the automorphisms of one schema, by backtracking over its parameters."""

    def __init__(self, schema: Action, symmetric: frozenset[str]) -> None:
        self._names = [parameter.name for parameter in schema.parameters]
        self._parts, fixed = _simple_parts(schema, symmetric)
        self._parts_with: dict[Term, list[_Part]] = defaultdict(list)
        for part in self._parts:
            for term in part.terms:
                self._parts_with[term].append(part)

        # A parameter can only go to one with the same domain, which occurs in the same ways.
        alike: dict[Hashable, list[str]] = defaultdict(list)
        for parameter in schema.parameters:
            name = parameter.name
            if name in fixed:
                alike[name].append(name)
            else:
                roles = Counter((kind, terms.index(name)) for kind, terms in self._parts_with[name])
                alike[parameter.domain, frozenset(roles.items())].append(name)
        self._possible_images = {name: names for names in alike.values() for name in names}
        self._tries = 0

    def orders(self) -> Iterator[Ordered]:
        """Yield x <= y wherever an automorphism maps x to y and moves no parameter before x."""
        for index, name in enumerate(self._names):
            unmoved: dict[str, Term] = {earlier: earlier for earlier in self._names[:index]}
            for image in self._possible_images[name]:
                if image != name and self._can_extend(unmoved, name, image):
                    yield Ordered(name, image)

    def _can_extend(self, renaming: dict[str, Term], name: str, image: str) -> bool:
        """Say whether some automorphism agrees with the renaming, and maps `name` to `image`."""
        self._tries += 1
        if image in renaming.values() or self._tries > _MAX_TRIES:
            return False
        renaming = renaming | {name: image}
        for kind, terms in self._parts_with[name]:
            is_fully_renamed = all(isinstance(term, int) or term in renaming for term in terms)
            if is_fully_renamed and (kind, bind(terms, renaming)) not in self._parts:
                return False
        if len(renaming) == len(self._names):
            return True
        following = self._names[len(renaming)]
        images = self._possible_images[following]
        return any(self._can_extend(renaming, following, other) for other in images)


def _simple_parts(schema: Action, symmetric: frozenset[str]) -> tuple[set[_Part], set[Term]]:
    """Return the schema's literals and equalities, and the terms of all its other parts.

    Those other parts are not compared, so their terms must stay where they are.
    """
    parts: set[_Part] = set()
    fixed: set[Term] = set()
    for condition in conjuncts(schema.precondition):
        if isinstance(condition, Literal):
            read = ("read", condition.predicate, condition.positive)
            parts.add(_Part(read, condition.terms))
            if condition.predicate in symmetric:
                parts.add(_Part(read, condition.terms[::-1]))
        elif isinstance(condition, Equal):
            test = ("equal", condition.positive)
            parts.add(_Part(test, (condition.left, condition.right)))
            parts.add(_Part(test, (condition.right, condition.left)))
        else:
            fixed |= free_names(condition)
    for effect in schema.effects:
        name, terms, positive = effect.literal
        if effect.variables or effect.condition != TRUE:
            fixed |= {*terms, *free_names(effect.condition)}
        else:
            parts.add(_Part(("write", name, positive), terms))
    return parts, fixed
