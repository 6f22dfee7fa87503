"""Writes a model as PDDL."""

from collections.abc import Iterable

from qbfc.testing.model import (
    OBJECT,
    And,
    Atom,
    Exists,
    Forall,
    Formula,
    Imply,
    Model,
    Not,
    Or,
    Schema,
    Type,
    When,
)


def domain_text(model: Model) -> str:
    universe = model.universe
    types = [f"{name} - {p}" for name, parents in universe.parents.items() for p in parents]
    predicates = (
        _form(name, *_typed((f"?a{place}", kind) for place, kind in enumerate(signature)))
        for name, signature in model.predicates.items()
    )
    sections = [":requirements :adl" + (" :derived-predicates" if model.rules else "")]
    if types:
        sections.append(" ".join([":types", *types]))
    if universe.constants:
        sections.append(" ".join([":constants", *_objects(model, universe.constants)]))
    sections.append("\n    ".join([":predicates", *predicates]))
    for rule in model.rules:
        head = _form(rule.predicate, *_typed(rule.parameters.items()))
        sections.append(f":derived {head}\n    {spell(rule.body)}")
    return _definition("domain random", [*sections, *map(_action, model.schemas)])


def problem_text(model: Model) -> str:
    universe = model.universe
    objects = [name for name in universe.objects if name not in universe.constants]
    sections = [
        ":domain random",
        " ".join([":objects", *_objects(model, objects)]),
        " ".join([":init", *map(spell, model.init)]),
        f":goal {spell(model.goal)}",
    ]
    return _definition("problem random-task", sections)


def spell(formula: Formula) -> str:
    keyword = type(formula).__name__.lower()
    match formula:
        case Atom(predicate, terms):
            return _form(predicate, *terms)
        case Not(part):
            return _form(keyword, spell(part))
        case And(parts) | Or(parts):
            return _form(keyword, *map(spell, parts))
        case Imply(condition, body) | When(condition, body):
            return _form(keyword, spell(condition), spell(body))
        case Exists(variables, body) | Forall(variables, body):
            return _form(keyword, _form(*_typed(variables.items())), spell(body))


def _action(schema: Schema) -> str:
    return (
        f":action {schema.name}\n"
        f"    :parameters {_form(*_typed(schema.parameters.items()))}\n"
        f"    :precondition {spell(schema.precondition)}\n"
        f"    :effect {spell(schema.effect)}"
    )


def _objects(model: Model, names: Iterable[str]) -> list[str]:
    return _typed((name, (model.universe.objects[name],)) for name in names)


def _typed(names: Iterable[tuple[str, Type]]) -> list[str]:
    """A typed list, in which a run of names shares its type and a final `object` is implied."""
    words: list[str] = []
    following = OBJECT
    for name, kind in reversed(list(names)):
        spelled = kind[0] if len(kind) == 1 else _form("either", *kind)
        words.insert(0, name if kind == following else f"{name} - {spelled}")
        following = kind
    return words


def _definition(title: str, sections: Iterable[str]) -> str:
    return f"(define ({title})" + "".join(f"\n  ({section})" for section in sections) + ")\n"


def _form(*words: str) -> str:
    return f"({' '.join(words)})"
