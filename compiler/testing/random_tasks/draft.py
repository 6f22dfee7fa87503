"""A task under construction, and the random choices that every flavour makes."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from random import Random
from typing import TypeVar

from qbfc.testing.model import (
    EQUALS,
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
