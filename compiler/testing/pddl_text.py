"""Writes a model as the text of a PDDL domain and problem."""

from collections.abc import Iterable

from qbfc.testing.model import (
    OBJECT,
    Atom,
    Exists,
    Forall,
    Formula,
    Model,
    Rule,
    Schema,
    Type,
    Universe,
    Variables,
    children,
)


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
