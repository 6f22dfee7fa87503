"""A task under construction, and the random choices that every flavour makes."""

from collections.abc import Iterable, Sequence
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


class Draft:
    """Nothing here may iterate over a set, whose order changes from run to run."""

    def __init__(self, rng: Random, universe: Universe) -> None:
        self.rng = rng
        self.universe = universe
        self.predicates: dict[str, tuple[Type, ...]] = {}
        self.fluents: list[str] = []
        """The predicates that effects may write."""
        self.schemas: list[Schema] = []
        self.rules: list[Rule] = []
        self.init: list[Atom] = []
        self.goal_ideas: list[Formula] = []
        """Closed formulas that would make telling parts of a goal."""

    def model(self) -> Model:
        """The task so far, with an empty goal."""
        init = tuple(dict.fromkeys(self.init))
        schemas, rules = tuple(self.schemas), tuple(self.rules)
        return Model(self.universe, self.predicates, schemas, rules, init, And())

    def declare(self, name: str, *signature: Type, fluent: bool = True) -> None:
        self.predicates[name] = signature
        if fluent:
            self.fluents.append(name)

    def add_action(self, name: str, parameters: Variables, precondition: str, effect: str) -> None:
        """A schema from lists of literals, with a number that keeps its name unique."""
        name = f"{name}{len(self.schemas)}"
        self.schemas.append(
            Schema(name, parameters, conjunction(precondition), conjunction(effect))
        )

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def maybe(self, probability: float, text: str) -> str:
        return text if self.chance(probability) else ""

    def count(self, *weights: float) -> int:
        """0 with the first weight, 1 with the second, and so on."""
        return self.rng.choices(range(len(weights)), weights)[0]

    def shuffled(self, items: Iterable[_Item]) -> list[_Item]:
        listed = list(items)
        self.rng.shuffle(listed)
        return listed

    def ground_atoms(self, *predicates: str) -> list[Atom]:
        """The well-typed atoms of these predicates, or of all."""
        return [
            Atom(name, objects)
            for name in predicates or self.predicates
            for objects in product(*map(self.universe.members, self.predicates[name]))
        ]

    def terms(self, scope: Variables, wanted: Type) -> list[str]:
        """The variables and constants that may stand where this type is wanted."""
        universe = self.universe
        variables = [name for name, own in scope.items() if universe.is_subtype(own, wanted)]
        constants = [name for name in universe.members(wanted) if name in universe.constants]
        return variables * 3 + constants

    def atom(self, scope: Variables, predicates: Sequence[str], about: str = "") -> Atom | None:
        """A well-typed atom, with the term `about` if it fits. None if the scope allows no atom."""
        fallback = None
        for name in self.shuffled(predicates):
            options = [self.terms(scope, wanted) for wanted in self.predicates[name]]
            if not all(options):
                continue
            terms: list[str] = []
            for fitting in options:
                unused = [term for term in fitting if term not in terms]
                terms.append(self.rng.choice(unused if unused and self.chance(0.7) else fitting))
            places = [place for place, fitting in enumerate(options) if about in fitting]
            if places and about not in terms:
                terms[self.rng.choice(places)] = about
            fallback = Atom(name, tuple(terms))
            if places or not about:
                break
        return fallback

    def equality(self, terms: Sequence[str]) -> Atom:
        is_distinct = len(terms) > 1 and self.chance(0.9)
        pair = self.rng.sample(terms, 2) if is_distinct else self.rng.choices(terms, k=2)
        return Atom(EQUALS, tuple(pair))
