"""The verifier of what makes a task or a program conformant.

`qbfc.ir.uncertainty` defines open atoms and outcome predicates. Encodings rely on the rules that
are checked here, so a pass that breaks one must be stopped.
"""

from collections.abc import Iterable
from itertools import chain

from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import VerificationError
from qbfc.ir.formula import And, Formula, Literal, Or, ground_row, literals, subformulas
from qbfc.ir.lifted import Task
from qbfc.ir.verification.signature import Signature


def verify_task_uncertainty(task: Task) -> None:
    """Check the declarations, and that only the conditions of effects read an outcome."""
    if not task.uncertainty:
        return
    _verify_declarations(task)
    effects = [effect.literal for action in task.actions for effect in action.effects]
    preconditions = [action.precondition for action in task.actions]
    bodies = [axiom.body for axiom in task.axioms]
    _verify_no_outcomes([task.goal, *effects, *preconditions, *bodies], task)


def verify_program_uncertainty(program: Program) -> None:
    """Check the same as for a task, and that uncertain values are kept apart from fixed ones."""
    if not program.uncertainty:
        return
    _verify_declarations(program)
    for name in sorted(program.uncertainty.predicates):
        if program.predicates[name].static:
            raise VerificationError(f"the static {name} is uncertain")

    step, goal = program.step, program.goal
    accessed = [access.literal for access in chain(step.reads, step.writes, goal.reads)]
    conditions = [read.condition for read in chain(step.reads, goal.reads)]
    conditions += [*step.constraints, *goal.constraints, *program.definitions.values()]
    _verify_no_outcomes([*accessed, *conditions], program)
    for write in step.writes:
        for read in literals(write.condition):
            if read.predicate in program.uncertainty.outcomes and ground_row(read.terms) is None:
                raise VerificationError(f"the outcome {read} is not ground")

    # An action's argument is the same in every world, but the witness of an `exists` need not be.
    # So they stand on different sides of the ∀ over worlds, and cannot share a slot.
    arguments = {term for selector in step.selectors for term in selector.arguments}
    for selector in step.selectors:
        for slot in selector.slots:
            if slot in arguments and slot not in selector.arguments:
                raise VerificationError(f"the slot {slot} holds both an argument and a witness")


def _verify_declarations(ir: Task | Program) -> None:
    """Check that open atoms are not also stated, and that the worlds are defined by them alone."""
    uncertainty = ir.uncertainty
    signature = Signature(len(ir.objects), ir.arities)
    for atom in uncertainty.open_atoms:
        signature.check_formula(atom)
        is_stated = atom.terms in ir.initial[atom.predicate].tuples
        if is_stated or not atom.positive or atom.predicate in uncertainty.outcomes:
            raise VerificationError(f"{atom} cannot be an open atom")
    open_atoms = set(uncertainty.open_atoms)
    for formula in chain(uncertainty.constraints, *uncertainty.exactly_one):
        for part in subformulas(formula):
            is_open = isinstance(part, Literal) and part.atom in open_atoms
            if not is_open and not isinstance(part, And | Or):
                raise VerificationError(f"the worlds are constrained by {part}, which is not open")
    for name, domains in uncertainty.outcomes.items():
        if ir.arities.get(name) != len(domains):
            raise VerificationError(f"there is no predicate {name}/{len(domains)}")


def _verify_no_outcomes(formulas: Iterable[Formula], ir: Task | Program) -> None:
    for formula in formulas:
        for literal in literals(formula):
            if literal.predicate in ir.uncertainty.outcomes:
                raise VerificationError(f"the outcome {literal} is outside an effect's condition")
