"""Formulas and invariants in PDDL's syntax."""

from collections.abc import Iterator, Mapping, Sequence

from qbfc.ir.clauses import clauses_of, predicates_of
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
    disjoin,
    negate,
)
from qbfc.ir.invariants import Clause, ProofStatus


def formula_text(
    formula: Formula, objects: Sequence[str], binding: Mapping[str, int] | None = None
) -> str:
    """Quantifiers are shown without their types."""

    def name(term: Term) -> str:
        value = (binding or {}).get(term, term) if isinstance(term, str) else term
        return value if isinstance(value, str) else objects[value]

    words: list[str] = []
    match formula:
        case Literal(predicate, terms):
            words = [predicate, *map(name, terms)]
        case Equal(left, right):
            words = ["=", name(left), name(right)]
        case Member(term, domain):
            words = ["or", *(f"(= {name(term)} {objects[n]})" for n in sorted(domain))]
        case And(parts) | Or(parts):
            inner = (formula_text(part, objects, binding) for part in parts)
            words = [type(formula).__name__.lower(), *inner]
        case Exists(variables, body) | Forall(variables, body):
            names = " ".join(variable.name for variable in variables)
            words = [type(formula).__name__.lower(), f"({names})"]
            words.append(formula_text(body, objects, binding))
    text = f"({' '.join(words)})"
    is_negated = isinstance(formula, Literal | Equal | Member) and not formula.positive
    return f"(not {text})" if is_negated else text


def clause_text(clause: Clause, objects: Sequence[str], types: Mapping[str, Domain]) -> str:
    """A variable whose domain is no type gets the least type around it, and a test."""
    parts: list[Formula] = list(clause.parts)
    typed = []
    for variable in clause.variables:
        around = {name: own for name, own in types.items() if own >= variable.domain}
        kind = min(around, key=lambda name: len(around[name]), default="object")
        typed.append(f"{variable.name} - {kind}")
        if rest := around.get(kind, frozenset(range(len(objects)))) - variable.domain:
            is_fewer = len(rest) < len(variable.domain)
            inside = Member(variable.name, rest if is_fewer else variable.domain, not is_fewer)
            parts.append(negate(inside))
    text = formula_text(disjoin(parts), objects)
    return f"(forall ({' '.join(typed)}) {text})" if typed else text


def invariant_lines(program: Program) -> Iterator[str]:
    """What `--invariants` reads."""
    source = None
    for own in program.facts.invariants:
        if any(name.startswith(MADE_UP) for name in predicates_of(own.statement)):
            continue
        if own.source != source:
            source = own.source
            yield f"; from {printable(source)}"
        for clause in clauses_of(own.statement, program.arities, len(program.objects)):
            text = clause_text(clause, program.objects, program.types)
            yield f"(:trusted {text})" if own.standing == ProofStatus.TRUSTED else text


def listed(formulas: Sequence[Formula], objects: Sequence[str], most: int = 12) -> str:
    texts = [formula_text(formula, objects)[:200] for formula in formulas[:most]]
    texts += [f"{len(formulas) - most} more"] * (len(formulas) > most)
    return " and ".join(filter(None, (", ".join(texts[:-1]), *texts[-1:])))
