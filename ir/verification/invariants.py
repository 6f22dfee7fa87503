"""Checks the form of invariants and symmetries. Whether they are true is for the provers."""

from qbfc.ir.clauses import clauses_of, predicates_of
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import VerificationError, did_you_mean
from qbfc.ir.formula import Equal, Literal, Member, Or
from qbfc.ir.invariants import Exclusive, MutexGroup, Statement
from qbfc.ir.lifted import Task
from qbfc.ir.verification.signature import Signature


def verify_statement(statement: Statement, ir: Task | Program) -> None:
    """Check that the statement speaks of the IR's objects and basic predicates."""
    if not isinstance(statement, Statement):
        raise VerificationError(f"{statement!r:.60} is no invariant")
    signature = Signature(len(ir.objects), ir.arities)
    if isinstance(statement, Exclusive):
        if not all(isinstance(literal, Literal) for literal in statement.literals):
            raise VerificationError("it must hold literals")
        for literal in statement.literals:
            signature.check_terms(literal.terms)
    for name in sorted(predicates_of(statement)):
        if name not in ir.arities:
            hint = did_you_mean(name, ir.arities)
            raise VerificationError(f"there is no basic predicate '{name}'{hint}")
    if isinstance(statement, MutexGroup):
        _verify_patterns(statement, ir)
    for clause in clauses_of(statement, ir.arities, len(ir.objects)):
        if not all(isinstance(part, Literal | Equal | Member) for part in clause.parts):
            raise VerificationError("a clause may hold only literals and equalities")
        signature.check_formula(Or(clause.parts), signature.inner_scope(clause.variables))


def _verify_patterns(group: MutexGroup, ir: Task | Program) -> None:
    for pattern in group.patterns:
        arity = ir.arities[pattern.predicate]
        valid_positions = set(pattern.positions).intersection(range(arity))
        if not len(valid_positions) == len(pattern.positions) == len(group.domains):
            raise VerificationError(
                f"{pattern} needs one distinct position of its predicate for each domain"
            )


def verify_interchangeable(ir: Task | Program) -> None:
    for objects in ir.facts.interchangeable:
        valid_objects = set(objects).intersection(range(len(ir.objects)))
        if list(objects) != sorted(valid_objects):
            raise VerificationError(f"the interchangeable {objects} are no ascending objects")
