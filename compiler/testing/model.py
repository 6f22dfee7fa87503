"""A planning task as PDDL writes it, with nothing normalised, and its text.

A `Model` is the common source of both sides of a test: the brute force searches it, and the
compiler reads its PDDL text. It therefore uses none of the compiler's IRs.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TypeAlias

Type: TypeAlias = tuple[str, ...]
"""A type is one name, or the alternatives of an `either`."""

Variables: TypeAlias = Mapping[str, Type]
"""Variables map each name, such as `?x`, to its type."""

Binding: TypeAlias = Mapping[str, str]
"""A binding maps variables to objects."""

OBJECT: Type = ("object",)
EQUALS = "="


@dataclass(frozen=True, slots=True, order=True)
class Atom:
    """A predicate, or `EQUALS`, applied to variables and objects."""

    predicate: str
    terms: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Not:
    """A negation. In an effect, it deletes an atom."""

    part: "Formula"


@dataclass(frozen=True, slots=True)
class And:
    """A conjunction. Without parts it is true, or as an effect does nothing."""

    parts: tuple["Formula", ...] = ()


@dataclass(frozen=True, slots=True)
class Or:
    """A disjunction. Without parts it is false."""

    parts: tuple["Formula", ...]


@dataclass(frozen=True, slots=True)
class Imply:
    """An implication."""

    condition: "Formula"
    body: "Formula"


@dataclass(frozen=True, slots=True)
class When:
    """A conditional effect."""

    condition: "Formula"
    body: "Formula"


@dataclass(frozen=True, slots=True)
class Exists:
    """An existential condition."""

    variables: Variables
    body: "Formula"


@dataclass(frozen=True, slots=True)
class Forall:
    """A universal condition, or an effect that happens for every binding."""

    variables: Variables
    body: "Formula"


@dataclass(frozen=True, slots=True)
class OneOf:
    """In `:init`, exactly one part is true. In an effect, any one part may be the one to happen."""

    parts: tuple["Formula", ...]


@dataclass(frozen=True, slots=True)
class Unknown:
    """In `:init`, the atom may be true or false."""

    part: Atom


Formula: TypeAlias = Atom | Not | And | Or | Imply | When | Exists | Forall | OneOf | Unknown
"""A formula is a condition, an effect or an entry of `:init`."""


@dataclass(frozen=True)
class Schema:
    """An action with parameters."""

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
    """The types and objects of a task."""

    parents: Mapping[str, tuple[str, ...]]
    """The parents of every type but `object`. A type is listed after its parents."""
    objects: Mapping[str, str]
    """The type of each object, constants included."""
    constants: tuple[str, ...] = ()
    """The objects that the domain declares, and so may name."""

    @cached_property
    def ancestors(self) -> dict[str, frozenset[str]]:
        """For each type, the types above it, and the type itself."""
        ancestors = {"object": frozenset(OBJECT)}
        for name, parents in self.parents.items():
            ancestors[name] = frozenset([name]).union(*(ancestors[parent] for parent in parents))
        return ancestors

    def is_subtype(self, narrow: Type, wide: Type) -> bool:
        """Whether each alternative of `narrow` lies under some alternative of `wide`."""
        return not any(self.ancestors[name].isdisjoint(wide) for name in narrow)

    def members(self, wanted: Type) -> list[str]:
        """The objects of a type, in the order of their declaration."""
        return [
            name
            for name, declared in self.objects.items()
            if not self.ancestors[declared].isdisjoint(wanted)
        ]

    def bindings(self, variables: Variables, outer: Binding) -> Iterator[Binding]:
        """Yield every extension of `outer` to the variables, which may shadow its names."""
        for objects in product(*map(self.members, variables.values())):
            yield {**outer, **dict(zip(variables, objects, strict=True))}


@dataclass(frozen=True)
class Model:
    """A domain together with a problem."""

    universe: Universe
    predicates: Mapping[str, tuple[Type, ...]]
    """The argument types of each predicate, the derived ones included."""
    schemas: tuple[Schema, ...]
    rules: tuple[Rule, ...]
    init: tuple[Atom, ...]
    """The atoms that `:init` states, which are true in every initial state."""
    goal: Formula
    uncertainty: tuple[Formula, ...] = ()
    """The `OneOf`, `Or` and `Unknown` entries of `:init`, which every initial state satisfies."""

    @property
    def open_atoms(self) -> list[Atom]:
        """The atoms that `uncertainty` names and `init` does not state."""
        named = dict.fromkeys(atoms_in(And(self.uncertainty)))
        return [atom for atom in named if atom not in self.init]

    @property
    def has_oneof_effects(self) -> bool:
        effects = And(tuple(schema.effect for schema in self.schemas))
        return any(isinstance(part, OneOf) for part in subformulas(effects))

    @property
    def is_conformant(self) -> bool:
        """Whether the task leaves its initial state or an action's outcome open."""
        return bool(self.uncertainty) or self.has_oneof_effects


def children(formula: Formula) -> tuple[Formula, ...]:
    """The formulas directly inside a formula."""
    match formula:
        case Atom():
            return ()
        case Not(part) | Unknown(part):
            return (part,)
        case And(parts) | Or(parts) | OneOf(parts):
            return parts
        case Imply(condition, body) | When(condition, body):
            return (condition, body)
        case Exists(_, body) | Forall(_, body):
            return (body,)


def subformulas(formula: Formula) -> Iterator[Formula]:
    """Yield the formula and every formula inside it."""
    yield formula
    for child in children(formula):
        yield from subformulas(child)


def atoms_in(formula: Formula) -> list[Atom]:
    return [part for part in subformulas(formula) if isinstance(part, Atom)]


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    """The parts of a conjunction, or any other formula by itself."""
    return formula.parts if isinstance(formula, And) else (formula,)


def negate(formula: Formula) -> Formula:
    """Add a negation, or take one away."""
    return formula.part if isinstance(formula, Not) else Not(formula)


def atom(text: str) -> Atom:
    """Read an atom from short text, such as `at ?x home`."""
    predicate, *terms = text.split()
    return Atom(predicate, tuple(terms))


def literal(text: str) -> Formula:
    """Read `at ?x home` as an atom, and `not at ?x home` as its negation."""
    if text.startswith("not "):
        return Not(atom(text.removeprefix("not ")))
    return atom(text)


def conjunction(text: str) -> And:
    """Read literals with commas between them. Blank places are skipped."""
    return And(tuple(literal(part.strip()) for part in text.split(",") if part.strip()))


def domain_text(model: Model) -> str:
    universe = model.universe
    sections = [_requirements(model)]
    if universe.parents:
        sections.append(_types(universe))
    if universe.constants:
        sections.append(_form(":constants", *_typed_objects(universe, universe.constants)))
    sections.append(_predicates(model))
    sections += [_rule(rule) for rule in model.rules]
    sections += [_action(schema) for schema in model.schemas]
    return _definition("(domain random)", sections)


def problem_text(model: Model) -> str:
    universe = model.universe
    objects = [name for name in universe.objects if name not in universe.constants]
    init = [formula_text(entry) for entry in (*model.init, *model.uncertainty)]
    sections = [
        "(:domain random)",
        _form(":objects", *_typed_objects(universe, objects)),
        _form(":init", *init),
        _form(":goal", formula_text(model.goal)),
    ]
    return _definition("(problem random-task)", sections)


def formula_text(formula: Formula) -> str:
    if isinstance(formula, Atom):
        return _form(formula.predicate, *formula.terms)
    # The other classes of formula are named after their PDDL keywords.
    words = [type(formula).__name__.lower()]
    if isinstance(formula, Exists | Forall):
        words.append(_form(*_typed_list(formula.variables)))
    words += [formula_text(child) for child in children(formula)]
    return _form(*words)


def _requirements(model: Model) -> str:
    requirements = [":adl"]
    if model.rules:
        requirements.append(":derived-predicates")
    if model.has_oneof_effects:
        requirements.append(":non-deterministic")
    return _form(":requirements", *requirements)


def _types(universe: Universe) -> str:
    """A type with several parents is declared once for each."""
    declarations = []
    for name, parents in universe.parents.items():
        declarations += [f"{name} - {parent}" for parent in parents]
    return _form(":types", *declarations)


def _predicates(model: Model) -> str:
    lines = [":predicates"]
    for name, signature in model.predicates.items():
        arguments = {f"?a{position}": kind for position, kind in enumerate(signature)}
        lines.append(_form(name, *_typed_list(arguments)))
    return _form("\n    ".join(lines))


def _rule(rule: Rule) -> str:
    head = _form(rule.predicate, *_typed_list(rule.parameters))
    return f"(:derived {head}\n    {formula_text(rule.body)})"


def _action(schema: Schema) -> str:
    return (
        f"(:action {schema.name}\n"
        f"    :parameters {_form(*_typed_list(schema.parameters))}\n"
        f"    :precondition {formula_text(schema.precondition)}\n"
        f"    :effect {formula_text(schema.effect)})"
    )


def _typed_objects(universe: Universe, names: Iterable[str]) -> list[str]:
    return _typed_list({name: (universe.objects[name],) for name in names})


def _typed_list(types: Variables) -> list[str]:
    """The words of a typed list, with each type left out where PDDL implies it.

    A name without a type has that of the next name, and at the end of the list it is an `object`.
    """
    words: list[str] = []
    implied = OBJECT
    for name, kind in reversed(list(types.items())):
        words.insert(0, name if kind == implied else f"{name} - {_type_text(kind)}")
        implied = kind
    return words


def _type_text(kind: Type) -> str:
    return kind[0] if len(kind) == 1 else _form("either", *kind)


def _definition(title: str, sections: Iterable[str]) -> str:
    return _form("\n  ".join([f"define {title}", *sections])) + "\n"


def _form(*words: str) -> str:
    return f"({' '.join(words)})"
