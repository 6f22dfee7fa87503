"""The verifier of the lifted IR."""

from qbfc.ir.diagnostics import VerificationError
from qbfc.ir.formula import TRUE, literals
from qbfc.ir.lifted import Action, Task
from qbfc.ir.verification.invariants import verify_interchangeable
from qbfc.ir.verification.signature import Signature
from qbfc.ir.verification.uncertainty import verify_task_uncertainty


def verify_task(task: Task) -> None:
    """Check that every name is declared and in scope, and that the axioms are stratified."""
    derived_arities = {axiom.predicate: len(axiom.parameters) for axiom in task.axioms}
    signature = Signature(len(task.objects), {**task.arities, **derived_arities})
    for relation in task.initial.values():
        if relation.rows.size:
            # If the least and the greatest number are objects, then all are.
            signature.check_terms((int(relation.rows.min()), int(relation.rows.max())))
    signature.check_formula(task.goal)
    verify_interchangeable(task)
    _verify_axioms(task, signature)
    for action in task.actions:
        _verify_action(action, task, signature)
    verify_task_uncertainty(task)


def _verify_axioms(task: Task, signature: Signature) -> None:
    strata = {axiom.predicate: axiom.stratum for axiom in task.axioms}
    for axiom in task.axioms:
        signature.check_formula(axiom.body, signature.inner_scope(axiom.parameters))
        for literal in literals(axiom.body):
            # A predicate may be negated only once all of its atoms are derived.
            highest_stratum = axiom.stratum if literal.positive else axiom.stratum - 1
            if literal.predicate in strata and strata[literal.predicate] > highest_stratum:
                raise VerificationError(
                    f"{axiom.predicate} reads {literal.predicate} against its stratum"
                )


def _verify_action(action: Action, task: Task, signature: Signature) -> None:
    scope = signature.inner_scope(action.parameters)
    signature.check_terms(action.arguments, scope)
    signature.check_formula(action.precondition, scope)
    for effect in action.effects:
        effect_scope = signature.inner_scope(effect.variables, scope) if effect.variables else scope
        signature.check_formula(effect.literal, effect_scope)
        if effect.condition is not TRUE:
            signature.check_formula(effect.condition, effect_scope)
        if effect.literal.predicate not in task.initial:
            raise VerificationError(f"{action.name} writes the derived {effect.literal.predicate}")
