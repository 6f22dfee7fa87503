"""Formulas and invariants in PDDL's syntax, for messages and for `--emit invariants`."""

from collections.abc import Iterator, Mapping, Sequence

from qbfc.ir.constraints import MADE_UP, Program
from qbfc.ir.diagnostics import printable
from qbfc.ir.formula import (
    And,
    Domain,
    Equal,
    Exists,
    Forall,
    Formula,
    Literal,
    Member,
    Or,
    Term,
    Variable,
    disjoin,
)
from qbfc.ir.invariants import Clause, ProofStatus, clauses_of, predicates_of
from qbfc.ir.lifted import HAS_VALUE
from qbfc.ir.origins import as_written

_MAX_LISTED_CHARACTERS = 200
"""Of one formula in a message's list. An expanded quantifier could fill pages."""


def formula_text(
    formula: Formula, objects: Sequence[str], binding: Mapping[str, int] | None = None
) -> str:
    """The formula, with the objects of `binding` filled in. Quantifiers show no types."""

    def name(term: Term) -> str:
        if isinstance(term, int):
            return objects[term]
        if binding and term in binding:
            return objects[binding[term]]
        return as_written(term)

    words: list[str] = []
    match formula:
        case Literal(predicate, terms, positive) if predicate.startswith(HAS_VALUE):
            cost = " ".join((predicate.removeprefix(HAS_VALUE), *map(name, terms)))
            return f"{'a' if positive else 'no'} value for ({cost})"
        case Literal(predicate, terms):
            words = [predicate, *map(name, terms)]
        case Equal(left, right):
            words = ["=", name(left), name(right)]
        case Member(term, domain):
            words = ["or", *(f"(= {name(term)} {objects[number]})" for number in sorted(domain))]
        case And(parts) | Or(parts):
            connective = "and" if isinstance(formula, And) else "or"
            words = [connective, *(formula_text(part, objects, binding) for part in parts)]
        case Exists(variables, body) | Forall(variables, body):
            quantifier = "exists" if isinstance(formula, Exists) else "forall"
            names = " ".join(as_written(variable.name) for variable in variables)
            words = [quantifier, f"({names})", formula_text(body, objects, binding)]
    text = f"({' '.join(words)})"
    is_negated = isinstance(formula, Literal | Equal | Member) and not formula.positive
    return f"(not {text})" if is_negated else text


def clause_text(clause: Clause, objects: Sequence[str], types: Mapping[str, Domain]) -> str:
    """The clause under a `forall`.

    PDDL quantifies over types only. So a variable whose domain is no type gets the smallest type
    that holds the domain, and the clause gets a part that excuses the other objects of that type.
    """
    parts: list[Formula] = list(clause.parts)
    declarations = []
    for variable in clause.variables:
        type_name, members = _smallest_type(variable.domain, types, len(objects))
        declarations.append(f"{as_written(variable.name)} - {type_name}")
        excused = members - variable.domain
        if excused:
            parts.append(_outside_domain(variable, excused))
    text = formula_text(disjoin(parts), objects)
    return f"(forall ({' '.join(declarations)}) {text})" if declarations else text


def _smallest_type(
    domain: Domain, types: Mapping[str, Domain], object_count: int
) -> tuple[str, Domain]:
    """The name and the objects of the smallest type that holds the domain."""
    candidates = [name for name, members in types.items() if members >= domain]
    if not candidates:
        return "object", frozenset(range(object_count))
    smallest = min(candidates, key=lambda name: len(types[name]))
    return smallest, types[smallest]


def _outside_domain(variable: Variable, excused: Domain) -> Member:
    """The shorter way to say that the variable is one of `excused` rather than in its domain."""
    if len(excused) < len(variable.domain):
        return Member(variable.name, excused)
    return Member(variable.name, variable.domain, positive=False)


def invariant_lines(program: Program) -> Iterator[str]:
    """The program's invariants, as a file that `--invariants` can read."""
    source = None
    for invariant in program.facts.invariants:
        if any(name.startswith(MADE_UP) for name in predicates_of(invariant.statement)):
            continue
        if invariant.source != source:
            source = invariant.source
            yield f"; from {printable(source)}"
        for clause in clauses_of(invariant.statement, program.arities, len(program.objects)):
            text = clause_text(clause, program.objects, program.types)
            yield f"(:trusted {text})" if invariant.standing == ProofStatus.TRUSTED else text


def listed(formulas: Sequence[Formula], objects: Sequence[str], most: int = 12) -> str:
    """The formulas as an English list, such as "(p), (q) and 3 more"."""
    texts = [formula_text(formula, objects)[:_MAX_LISTED_CHARACTERS] for formula in formulas[:most]]
    if len(formulas) > most:
        texts.append(f"{len(formulas) - most} more")
    if len(texts) < 2:
        return "".join(texts)
    return f"{', '.join(texts[:-1])} and {texts[-1]}"
