"""A task under construction, and the random choices that every flavour makes."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from math import prod
from random import Random
from typing import TypeVar

from qbfc.testing.model import (
    EQUALS,
    OBJECT,
    And,
    Atom,
    Formula,
    Model,
    Rule,
    Schema,
    Type,
    Universe,
    Variables,
    conjunction,
)

_Item = TypeVar("_Item")

_VARIABLE_WEIGHT = 3
"""A variable is this many times as likely a term as a constant is, so that schemas stay lifted."""

_USUAL_FLUENT_ATOMS = 9
"""A fluent seldom has more ground atoms, since then most state spaces are too large to search."""
_USUAL_STATIC_ATOMS = 30
"""A static predicate seldom has more ground atoms. They add no states, so it may have more."""
_EMPTY_TYPE_WEIGHT = 0.3
"""An empty type is drawn with this weight, and each object of a type adds 1 to it."""


def pick(rng: Random, weights: Mapping[_Item, float]) -> _Item:
    """Draw one of the keys, with a probability in proportion to its weight."""
    return rng.choices(list(weights), list(weights.values()))[0]


class Draft:
    """The parts of a task so far, all but the goal, with the random generator that draws them."""

    def __init__(self, rng: Random, universe: Universe) -> None:
        self.rng = rng
        self.universe = universe
        self.predicates: dict[str, tuple[Type, ...]] = {}
        self.fluents: list[str] = []
        """The predicates that effects may write."""
        self.schemas: list[Schema] = []
        self.rules: list[Rule] = []
        self.init: list[Atom] = []
        self.uncertainty: list[Formula] = []
        self.goal_candidates: list[Formula] = []
        """Closed formulas that the flavour would like to see as conjuncts of the goal."""

    def model(self) -> Model:
        """The task so far, with an empty goal."""
        return Model(
            universe=self.universe,
            predicates=self.predicates,
            schemas=tuple(self.schemas),
            rules=tuple(self.rules),
            init=tuple(dict.fromkeys(self.init)),
            goal=And(),
            uncertainty=tuple(self.uncertainty),
        )

    def declare(self, name: str, *signature: Type, fluent: bool = True) -> None:
        """Add a predicate with these argument types."""
        self.predicates[name] = signature
        if fluent:
            self.fluents.append(name)

    def add_action(
        self, name: str, parameters: Variables, precondition: Iterable[str], effect: Iterable[str]
    ) -> None:
        """Add a schema whose literals are given as text, in the form that `conjunction` reads."""
        schema = Schema(
            name=f"{name}{len(self.schemas)}",  # The number keeps the name unique.
            parameters=parameters,
            precondition=conjunction(",".join(precondition)),
            effect=conjunction(",".join(effect)),
        )
        self.schemas.append(schema)

    def chance(self, probability: float) -> bool:
        """Draw True with this probability."""
        return self.rng.random() < probability

    def pick(self, weights: Mapping[_Item, float]) -> _Item:
        """Draw one of the keys, with a probability in proportion to its weight."""
        return pick(self.rng, weights)

    def shuffled(self, items: Iterable[_Item]) -> list[_Item]:
        listed = list(items)
        self.rng.shuffle(listed)
        return listed

    def ground_atoms(self, *predicates: str) -> list[Atom]:
        """The well-typed ground atoms of these predicates, or of all if none is given."""
        atoms = []
        for name in predicates or self.predicates:
            domains = [self.universe.members(kind) for kind in self.predicates[name]]
            atoms += [Atom(name, objects) for objects in product(*domains)]
        return atoms

    def terms(self, scope: Variables, wanted: Type) -> list[str]:
        """The variables and constants of the wanted type. Each is listed as often as its weight."""
        universe = self.universe
        variables = [name for name, kind in scope.items() if universe.is_subtype(kind, wanted)]
        constants = [name for name in universe.members(wanted) if name in universe.constants]
        return variables * _VARIABLE_WEIGHT + constants

    def atom(
        self, scope: Variables, predicates: Sequence[str], about: str | None = None
    ) -> Atom | None:
        """Draw a well-typed atom of one of the predicates, or None if the scope allows none.

        If some predicate can take the variable `about`, the atom has it among its terms.
        """
        atom = None
        for name in self.shuffled(predicates):
            options = [self.terms(scope, kind) for kind in self.predicates[name]]
            if not all(options):
                continue
            terms = self._mostly_distinct(options)
            positions = [position for position, fitting in enumerate(options) if about in fitting]
            if about is not None and positions and about not in terms:
                terms[self.rng.choice(positions)] = about
            atom = Atom(name, tuple(terms))
            if about is None or about in terms:
                break
        return atom

    def equality(self, terms: Sequence[str]) -> Atom:
        """Draw an equality between two of the terms, which seldom are the same."""
        if len(terms) > 1 and self.chance(0.9):
            return Atom(EQUALS, tuple(self.rng.sample(terms, 2)))
        return Atom(EQUALS, tuple(self.rng.choices(terms, k=2)))

    def _mostly_distinct(self, options: Sequence[Sequence[str]]) -> list[str]:
        """Draw one term from the options of each argument, and repeat a term only now and then."""
        terms: list[str] = []
        for fitting in options:
            unused = [term for term in fitting if term not in terms]
            if unused and self.chance(0.7):
                terms.append(self.rng.choice(unused))
            else:
                terms.append(self.rng.choice(fitting))
        return terms


# Random types, objects and predicates, and the initial values of the predicates.


def random_universe(rng: Random, object_count: int) -> Universe:
    """Draw up to four types, some with two parents and some with no object, and the objects."""
    parents: dict[str, tuple[str, ...]] = {}
    type_count = rng.choice((0, 1, 2, 3, 3, 4))
    for number in range(type_count):
        parent_count = min(len(parents), rng.choice((0, 0, 1, 1, 2, 2)))
        parents[f"t{number}"] = tuple(rng.sample(list(parents), parent_count)) or OBJECT
    # A declared type is twice as likely as `object`.
    types = [*parents, *parents, "object"]
    objects = {name: rng.choice(types) for name in "abcde"[:object_count]}
    constants = tuple(name for name in objects if rng.random() < 0.25)
    return Universe(parents, objects, constants)


def random_type(draft: Draft, within: Type = OBJECT, member: str | None = None) -> Type:
    """Draw a subtype of `within`, perhaps an `either`. It has the object `member`, if given."""
    universe = draft.universe
    subtypes = [name for name in universe.ancestors if universe.is_subtype((name,), within)]
    options = [within, *((name,) for name in subtypes)]
    if len(subtypes) > 2 and draft.chance(0.4):
        declared = [name for name in subtypes if name != "object"]
        options.append(tuple(draft.rng.sample(declared, 2)))
    if member is not None:
        options = [option for option in options if member in universe.members(option)]
    weights = [len(universe.members(option)) + _EMPTY_TYPE_WEIGHT for option in options]
    return draft.rng.choices(options, weights)[0]


def add_predicates(draft: Draft, fluents: int, statics: int) -> None:
    """Declare so many fluent and static predicates, and make some of their atoms true."""
    for number in range(fluents):
        name = f"p{number}"
        signature = _random_signature(draft, _USUAL_FLUENT_ATOMS)
        if number == 0 and _atom_count(draft, signature) == 0:
            # A task needs at least one ground atom, for its goal.
            signature = ()
        draft.declare(name, *signature)
        _add_initial_atoms(draft, name, density=draft.rng.choice((0, 0, 0, 0.3, 0.5, 1)))
    for number in range(statics):
        name = f"s{number}"
        draft.declare(name, *_random_signature(draft, _USUAL_STATIC_ATOMS), fluent=False)
        _add_initial_atoms(draft, name, density=draft.rng.choice((0.3, 0.5, 0.7)))


def _random_signature(draft: Draft, usual_atoms: int) -> tuple[Type, ...]:
    """Draw argument types that seldom give more than `usual_atoms` ground atoms."""
    while True:
        arity = draft.pick({0: 2, 1: 5, 2: 4, 3: 2})
        signature = tuple(random_type(draft) for _ in range(arity))
        if _atom_count(draft, signature) <= usual_atoms or draft.chance(0.25):
            return signature


def _atom_count(draft: Draft, signature: tuple[Type, ...]) -> int:
    return prod(len(draft.universe.members(kind)) for kind in signature)


def _add_initial_atoms(draft: Draft, predicate: str, density: float) -> None:
    for atom in draft.ground_atoms(predicate):
        if draft.chance(density):
            draft.init.append(atom)
