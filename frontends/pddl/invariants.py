"""Reads the invariants that a user claims: closed conditions, one after another.

Each condition is brought into conjunctive normal form, and each of its universally quantified
clauses becomes a claim of its own. Nothing is proved here.
"""

from collections.abc import Iterator
from itertools import count, product
from math import prod
from typing import NamedTuple

from qbfc.frontends.markdown import extract_conditions
from qbfc.frontends.pddl.conditions import quantified_names, read_condition
from qbfc.frontends.pddl.mistakes import Mistake
from qbfc.frontends.pddl.report import ErrorReport
from qbfc.frontends.pddl.requirements import Requirements
from qbfc.frontends.pddl.shapes import expect_operands, form_at
from qbfc.frontends.pddl.syntax import Form, parse
from qbfc.frontends.pddl.universe import Universe
from qbfc.frontends.pddl.vocabulary import Scope, Vocabulary
from qbfc.frontends.text import Source
from qbfc.ir.constraints import MADE_UP, Program
from qbfc.ir.diagnostics import Diagnostic
from qbfc.ir.formula import (
    And,
    Equal,
    Exists,
    Forall,
    Formula,
    Literal,
    Member,
    Or,
    Variable,
    bind_leaf,
    disjoin,
    free_names,
    literals,
    substitute,
)
from qbfc.ir.invariants import Clause, Invariant, ProofStatus
from qbfc.ir.lifted import Task
from qbfc.ir.origins import as_written

MAX_LITERALS = 20_000
"""The most that one disjunction or `exists` may expand to. The normal form can be exponential."""


class Claims(NamedTuple):
    """The invariants that a text claims, and the warnings about that text."""

    invariants: tuple[Invariant, ...]
    warnings: tuple[Diagnostic, ...]


def read_invariants(source: Source, ir: Task | Program) -> Claims:
    """Read conditions over the predicates, types and objects of a task that was read before."""
    report = ErrorReport()
    excerpt = extract_conditions(source)
    report.add_warnings(excerpt.warnings)
    file = parse(excerpt.source)
    vocabulary = _vocabulary_of(ir, report)
    invariants: list[Invariant] = []
    for index in range(len(file.items)):
        with report:
            invariants += _read_claim(vocabulary, form_at(file, index, "a condition"))
    report.stop_on_errors()
    return Claims(tuple(invariants), report.warnings)


def _vocabulary_of(ir: Task | Program, report: ErrorReport) -> Vocabulary:
    """Rebuild a symbol table from an IR. That no longer has the types of predicates' arguments."""
    universe = Universe(Requirements([], report), report)
    universe.adopt(ir.objects, ir.types)
    vocabulary = Vocabulary(universe, len(ir.objects))
    if isinstance(ir, Task):
        derived_arities = {axiom.predicate: len(axiom.parameters) for axiom in ir.axioms}
    else:
        derived_arities = {atom.predicate: len(atom.terms) for atom in ir.definitions}
    all_objects = frozenset(range(len(ir.objects)))
    for predicate, arity in {**ir.arities, **derived_arities}.items():
        if not predicate.startswith(MADE_UP):
            vocabulary.predicates[predicate] = (all_objects,) * arity
    vocabulary.derived_predicates = set(derived_arities)
    return vocabulary


def _read_claim(vocabulary: Vocabulary, form: Form) -> list[Invariant]:
    """Read `CONDITION` or `(:trusted CONDITION)` into an invariant for each clause."""
    place = str(form.place)
    status = ProofStatus.CLAIMED
    if form.head == ":trusted":
        status = ProofStatus.TRUSTED
        expect_operands(form, 1, "one condition")
        form = form_at(form, 1, "a condition")
    condition = read_condition(vocabulary, form, Scope())
    for literal in literals(condition):
        if literal.predicate in vocabulary.derived_predicates:
            message = f"'{literal.predicate}' is derived; state the invariant by its definition"
            raise Mistake(message, form)
    clauses = _Clausifier(form, condition).clauses(condition)
    return [Invariant(clause, place, status) for clause in clauses]


class _Clausifier:
    """Turns one condition into an equivalent set of universally quantified clauses.

    It distributes `or` over `and`, moves each ∀ outwards, and replaces each ∃ by its instances.
    It makes no auxiliary predicate, since each clause must speak of the task's states alone.
    """

    def __init__(self, form: Form, condition: Formula) -> None:
        self._form = form
        self._suffixes = count(2)
        self._taken_names = set(quantified_names(condition))

    def clauses(self, formula: Formula) -> list[Clause]:
        match formula:
            case Literal() | Equal():
                return [Clause((), (formula,))]
            case And(parts):
                exclusion = _as_exclusion(parts)
                if exclusion is not None:
                    return [Clause((), (exclusion,))]
                return [clause for part in parts for clause in self.clauses(part)]
            case Or(parts):
                clauses_by_part = [self.clauses(part) for part in parts]
                clause_count = prod(len(clauses) for clauses in clauses_by_part)
                self._check_size(clause_count * len(parts))
                return [self._disjunction(choice) for choice in product(*clauses_by_part)]
            case Forall(variables, body):
                return [_quantified(variables, clause) for clause in self.clauses(body)]
            case Exists(variables, body):
                self._check_size(prod(len(variable.domain) for variable in variables))
                return self.clauses(disjoin(_instances(variables, body)))
        raise AssertionError("PDDL has no other conditions")

    def _disjunction(self, clauses: tuple[Clause, ...]) -> Clause:
        """Join clauses into one. Their variables are renamed apart.

        That is needed because "∀x p(x) or ∀x q(x)" means "∀x ∀y (p(x) or q(y))".
        """
        variables: list[Variable] = []
        parts: list[Literal | Equal | Member] = []
        for clause in clauses:
            renaming = {}
            for variable in clause.variables:
                renaming[variable.name] = self._fresh_name(variable.name)
                variables.append(Variable(renaming[variable.name], variable.domain))
            for part in clause.parts:
                renamed = bind_leaf(part, renaming)
                if isinstance(renamed, Literal | Equal | Member):
                    parts.append(renamed)
        return Clause(tuple(variables), tuple(dict.fromkeys(parts)))

    def _fresh_name(self, name: str) -> str:
        while True:
            candidate = f"{as_written(name)}-{next(self._suffixes)}"
            if candidate not in self._taken_names:
                self._taken_names.add(candidate)
                return candidate

    def _check_size(self, literal_count: int) -> None:
        if literal_count > MAX_LITERALS:
            raise Mistake(f"as clauses, this has more than {MAX_LITERALS:,} literals", self._form)


def _quantified(variables: tuple[Variable, ...], clause: Clause) -> Clause:
    """Put those of the variables that the clause uses before its own."""
    names = free_names(Or(clause.parts))
    used = tuple(variable for variable in variables if variable.name in names)
    return Clause(used + clause.variables, clause.parts)


def _instances(variables: tuple[Variable, ...], body: Formula) -> Iterator[Formula]:
    names = [variable.name for variable in variables]
    for row in product(*(sorted(variable.domain) for variable in variables)):
        yield substitute(body, dict(zip(names, row, strict=True)))


def _as_exclusion(conjuncts: tuple[Formula, ...]) -> Member | None:
    """Turn `x ≠ a ∧ x ≠ b ∧ ...` into `x ∉ {a, b, ...}`, and return None for anything else.

    PDDL has no other way to write that test, and as a conjunction it would multiply the clauses.
    """
    variables = set()
    objects = set()
    for part in conjuncts:
        if not isinstance(part, Equal) or part.positive or not isinstance(part.right, int):
            return None
        variables.add(part.left)
        objects.add(part.right)
    if len(variables) != 1:
        return None
    return Member(variables.pop(), frozenset(objects), positive=False)
