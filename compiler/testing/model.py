"""Planning tasks as PDDL spells them, with nothing normalised."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TypeAlias

Type: TypeAlias = tuple[str, ...]
"""A type's name, or the alternatives of an `either`."""

Variables: TypeAlias = Mapping[str, Type]
Binding: TypeAlias = Mapping[str, str]

OBJECT: Type = ("object",)
EQUALS = "="


@dataclass(frozen=True, slots=True, order=True)
class Atom:
    predicate: str
    terms: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Not:
    part: "Formula"


@dataclass(frozen=True, slots=True)
class And:
    parts: tuple["Formula", ...] = ()


@dataclass(frozen=True, slots=True)
class Or:
    parts: tuple["Formula", ...]


@dataclass(frozen=True, slots=True)
class Imply:
    condition: "Formula"
    body: "Formula"


@dataclass(frozen=True, slots=True)
class When:
    condition: "Formula"
    body: "Formula"


@dataclass(frozen=True, slots=True)
class Exists:
    variables: Variables
    body: "Formula"


@dataclass(frozen=True, slots=True)
class Forall:
    variables: Variables
    body: "Formula"


Formula: TypeAlias = Atom | Not | And | Or | Imply | When | Exists | Forall
"""A condition or an effect."""


@dataclass(frozen=True)
class Schema:
    name: str
    parameters: Variables
    precondition: Formula
    effect: Formula


@dataclass(frozen=True)
class Rule:
    """One way to derive `predicate`. The body negates only predicates of lower strata."""

    predicate: str
    parameters: Variables
    body: Formula
    stratum: int = 0


@dataclass(frozen=True)
class Universe:
    parents: Mapping[str, tuple[str, ...]]
    """Every type but `object`, after its parents."""
    objects: Mapping[str, str]
    """The type of each object, constants included."""
    constants: tuple[str, ...] = ()

    @cached_property
    def ancestors(self) -> dict[str, frozenset[str]]:
        """A type is one of its own ancestors."""
        ancestors = {"object": frozenset(OBJECT)}
        for name, parents in self.parents.items():
            ancestors[name] = frozenset([name]).union(*(ancestors[parent] for parent in parents))
        return ancestors

    def is_subtype(self, narrow: Type, wide: Type) -> bool:
        return not any(self.ancestors[name].isdisjoint(wide) for name in narrow)

    def members(self, wanted: Type) -> list[str]:
        ancestors = self.ancestors
        return [name for name, own in self.objects.items() if not ancestors[own].isdisjoint(wanted)]

    def bindings(self, variables: Variables, outer: Binding) -> Iterator[Binding]:
        """Every extension of `outer`, whose names the variables may shadow."""
        for objects in product(*map(self.members, variables.values())):
            yield {**outer, **dict(zip(variables, objects, strict=True))}


@dataclass(frozen=True)
class Model:
    universe: Universe
    predicates: Mapping[str, tuple[Type, ...]]
    schemas: tuple[Schema, ...]
    rules: tuple[Rule, ...]
    init: tuple[Atom, ...]
    goal: Formula


def literal(text: str) -> Formula:
    """`at ?x home` as an atom, and `not at ?x home` as its negation."""
    if text.startswith("not "):
        return Not(atom(text.removeprefix("not ")))
    return atom(text)


def atom(text: str) -> Atom:
    predicate, *terms = text.split()
    return Atom(predicate, tuple(terms))


def conjunction(text: str) -> And:
    """The literals between the commas."""
    return And(tuple(literal(part.strip()) for part in text.split(",") if part.strip()))


def negate(formula: Formula) -> Formula:
    return formula.part if isinstance(formula, Not) else Not(formula)
