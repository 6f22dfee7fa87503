"""The check between passes, which lets only proved or trusted invariants move on.

A false invariant would remove plans, and so could turn into a wrong "no plan". Whatever a user or a
plug-in states is therefore proved first. qbfc's own passes prove what they state themselves, unless
they mark it as a guess.

    a claim or a trusted invariant that is false in the initial state   is an error
    a claim or a guess that is not proved                               is left out
    a trusted invariant                                                 is used without a proof

Whoever supplied an invariant that is left out gets a warning.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias, TypeVar

from qbfc.analysis.relations.joins import TooManyRowsError
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import Diagnostic, InputError, QbfcError, VerificationError
from qbfc.ir.formula import Literal, bind
from qbfc.ir.invariants import (
    Exclusive,
    Invariant,
    ProofStatus,
    Statement,
    Symmetric,
    TaskProperties,
    predicates_of,
)
from qbfc.ir.lifted import Task
from qbfc.ir.printing import statement_text
from qbfc.ir.verification.tasks import verify_statement
from qbfc.lowering.to_constraints import lower_task
from qbfc.passes.lifted.invariants import Invariants

IR = TypeVar("IR", Task, Program)

_NOT_FOR_CONFORMANT_TASKS = "invariants are not used on a conformant task, or with outcomes"

_Failures: TypeAlias = dict[Invariant, str]
"""The invariants that are not proved, each with the reason."""

_GUESSED_LEMMAS = 40
"""How many clauses are guessed to support a user's claim. Each one takes a proof of its own."""
_MAX_STATEMENT_CHARACTERS = 200
"""A warning cuts a longer statement short."""


def admit(before: IR | None, after: IR, source: str, is_ours: bool) -> tuple[IR, list[str]]:
    """Check the invariants of a pass's output, and return the IR to go on with, and warnings.

    That IR has the invariants from before the pass, even if the pass dropped them, and the new ones
    that are proved. `before` is None for a task that has been through no pass. `source` names the
    pass in messages, and `is_ours` says that it is one of qbfc's own.
    """
    old: TaskProperties = TaskProperties() if before is None else before.facts
    if after.facts == old and not old.invariants:
        return after, []
    old_proofs_stand = is_ours or _has_no_new_effects(before, after)
    if after.facts == old and old_proofs_stand:
        return after, []

    warnings: list[str] = []
    if before is not None and before.objects != after.objects:
        if is_ours:
            # Our own passes renumber the invariants along with the objects.
            return after, []
        # The old invariants name objects by number, so only what the pass carried over counts.
        warnings += _warn_of_lost_invariants(before, after, source)
        old = TaskProperties()

    candidates: dict[Statement, Invariant] = {}
    for invariant in old.invariants:
        if not old_proofs_stand:
            invariant = _marked(invariant, ProofStatus.GUESSED)
        candidates[invariant.statement] = invariant
    for invariant in _stated_invariants(after, source, is_ours):
        candidates.setdefault(invariant.statement, invariant)

    failures = _check(list(candidates.values()), after, checked_before=set(old.invariants))
    for invariant, reason in failures.items():
        if invariant.is_supplied:
            warnings.append(_left_out_warning(invariant, after, reason))
    admitted = tuple(
        _marked(x, ProofStatus.PROVED) for x in candidates.values() if x not in failures
    )

    interchangeable = dict.fromkeys(
        (*old.interchangeable, *map(tuple, after.facts.interchangeable))
    )
    return replace(after, facts=TaskProperties.of(admitted, tuple(interchangeable))), warnings


def admit_transformed(before: Task, after: Task, source: str) -> tuple[Task, list[str]]:
    """Do what `admit` does, after a pass that transforms the task.

    The new task reaches other states, so nothing is taken over unproved: no symmetry, and not even
    a trusted invariant.
    """
    old = before.facts
    keeps_objects = after.objects[: len(before.objects)] == before.objects
    guesses, warnings = [], []
    for invariant in old.invariants:
        predicates = predicates_of(invariant.statement)
        if keeps_objects and all(after.arities.get(p) == before.arities.get(p) for p in predicates):
            guesses.append(replace(invariant, standing=ProofStatus.GUESSED))
        elif invariant.is_supplied:
            reason = f"{source} changed its objects or predicates"
            warnings.append(_left_out_warning(invariant, before, reason))

    known = {invariant.statement for invariant in old.invariants}
    stated = [
        each for each in _stated_invariants(after, source, False) if each.statement not in known
    ]
    groups = [group for group in after.facts.interchangeable if group not in old.interchangeable]
    claimed = replace(after, facts=TaskProperties.of((*guesses, *stated), tuple(groups)))
    admitted, unproved = admit(None, claimed, source, is_ours=False)
    return admitted, warnings + unproved


def warnings_for_conformant_task(task: Task) -> list[str]:
    """Say of each invariant that was supplied with a conformant task that it is left out."""
    supplied = [invariant for invariant in task.facts.invariants if invariant.is_supplied]
    return [_left_out_warning(each, task, _NOT_FOR_CONFORMANT_TASKS) for each in supplied]


def _has_no_new_effects(before: IR | None, after: IR) -> bool:
    """Tell whether the initial state is unchanged, and each action has effects that it had before.

    Preconditions are not compared. Every pass promises to let in no new plan, and along the old
    plans the same effects lead through the same states.
    """
    if before is None:
        return False
    return before.initial == after.initial and _effects(after) <= _effects(before)


def _effects(ir: Task | Program) -> set[object]:
    """Describe each action by its name, its arguments and its effects."""
    if isinstance(ir, Task):
        return {(action.name, action.arguments, action.effects) for action in ir.actions}
    return {
        (rules.selector.name, rules.selector.arguments, frozenset(rules.writes))
        for rules in ir.step.rules()
    }


def _stated_invariants(ir: Task | Program, source: str, is_ours: bool) -> list[Invariant]:
    """Collect what all the fields of `ir.facts` state, each with the standing that it deserves."""
    facts = ir.facts
    stated = []
    for invariant in facts.invariants:
        if not isinstance(invariant, Invariant):
            raise VerificationError(f"{invariant!r:.60} is no Invariant")
        invariant = replace(invariant, source=invariant.source or source)
        if invariant.standing == ProofStatus.PROVED and not is_ours:
            # A plug-in's word is no proof.
            invariant = _marked(invariant, ProofStatus.GUESSED)
        stated.append(invariant)

    statements: list[Statement] = [Symmetric(name) for name in sorted(facts.symmetric)]
    statements += facts.mutex_groups
    numbers = {name: number for number, name in enumerate(ir.objects)}
    for literals in facts.exclusive:
        if not is_ours:
            literals = tuple(_with_object_numbers(literal, numbers) for literal in literals)
        statements.append(Exclusive(tuple(literals)))
    standing = ProofStatus.PROVED if is_ours else ProofStatus.CLAIMED
    for statement in statements:
        stated.append(Invariant(statement, source, standing, is_supplied=not is_ours))
    return stated


def _with_object_numbers(literal: Literal, numbers: dict[str, int]) -> Literal:
    """Replace the objects that a plug-in gave by name. The verifier reports what is no literal."""
    if not isinstance(literal, Literal):
        return literal
    return literal._replace(terms=bind(literal.terms, numbers))


def _check(
    invariants: Sequence[Invariant], ir: Task | Program, checked_before: set[Invariant]
) -> _Failures:
    """Prove the invariants that need a proof, and return those for which that fails."""
    unchecked = [
        invariant
        for invariant in invariants
        if invariant.standing != ProofStatus.PROVED and invariant not in checked_before
    ]
    if not unchecked:
        return {}
    if ir.uncertainty:
        # The prover knows only one initial state. So does the check of a trusted invariant.
        return dict.fromkeys(unchecked, _NOT_FOR_CONFORMANT_TASKS)
    failures = _check_initial_state(unchecked, ir)

    known, claims = [], []
    for invariant in invariants:
        if invariant in failures:
            continue
        if invariant.standing in (ProofStatus.PROVED, ProofStatus.TRUSTED):
            known.append(invariant)
        else:
            claims.append(invariant)
    if claims:
        failures |= _check_induction(claims, known, ir)
    return failures


def _check_initial_state(invariants: Sequence[Invariant], ir: Task | Program) -> _Failures:
    """Check the base case. Only a guess may fail it without an error."""
    # Importing the prover takes time, and most runs have nothing to prove.
    from qbfc.proving.induction import OUT_OF_BUDGET, initial_violation

    failures: _Failures = {}
    for invariant in invariants:
        is_guess = invariant.standing == ProofStatus.GUESSED
        if is_guess and not predicates_of(invariant.statement) <= ir.arities.keys():
            failures[invariant] = "a pass removed one of its predicates"
            continue
        verify_statement(invariant.statement, ir)
        try:
            violation = initial_violation(invariant, ir)
        except TooManyRowsError:
            if invariant.standing != ProofStatus.TRUSTED:
                failures[invariant] = OUT_OF_BUDGET
            continue
        if violation is not None:
            reason = f"{violation} is false in the initial state"
            if not is_guess:
                raise _false_claim_error(invariant, reason)
            failures[invariant] = reason
    return failures


def _check_induction(
    claims: Sequence[Invariant], known: Sequence[Invariant], ir: Task | Program
) -> _Failures:
    """Check that the actions keep the claims, which hold in the initial state."""
    from qbfc.proving.induction import Induction, holds_initially

    program = lower_task(ir) if isinstance(ir, Task) else ir
    failures = Induction(program, known, claims).failures()
    if not isinstance(ir, Task) or not any(claim.is_supplied for claim in failures):
        return failures

    # A true claim is often not inductive by itself. So try again, with what the `invariants` pass
    # finds as lemmas. Its guesses are not yet proved, and join the claims.
    with_lemmas = Invariants(guesses=_GUESSED_LEMMAS).run(replace(ir, facts=TaskProperties()))
    lemmas = _stated_invariants(replace(ir, facts=with_lemmas.facts), source="", is_ours=True)
    proved_lemmas = [lemma for lemma in lemmas if lemma.standing != ProofStatus.GUESSED]
    guessed_lemmas = [
        lemma
        for lemma in lemmas
        if lemma.standing == ProofStatus.GUESSED and holds_initially(lemma, ir)
    ]
    proved_claims = [claim for claim in claims if claim not in failures]
    second_failures = Induction(
        program,
        known=[*known, *proved_lemmas, *proved_claims],
        claims=[*guessed_lemmas, *failures],
    ).failures()
    return {claim: second_failures[claim] for claim in failures if claim in second_failures}


def _marked(invariant: Invariant, standing: ProofStatus) -> Invariant:
    """Give an invariant a new standing. A trusted one stays merely trusted."""
    if invariant.standing in (ProofStatus.TRUSTED, standing):
        return invariant
    return replace(invariant, standing=standing)


def _warn_of_lost_invariants(before: IR, after: IR, source: str) -> list[str]:
    carried_over = {invariant.source for invariant in after.facts.invariants}
    return [
        _left_out_warning(invariant, before, f"{source} changed the objects")
        for invariant in before.facts.invariants
        if invariant.is_supplied and invariant.source not in carried_over
    ]


def _left_out_warning(invariant: Invariant, ir: Task | Program, reason: str) -> str:
    text = statement_text(invariant.statement, ir)[:_MAX_STATEMENT_CHARACTERS]
    return f"{invariant.source}: the invariant '{text}' is not proved, and is left out: {reason}"


def _false_claim_error(invariant: Invariant, reason: str) -> QbfcError:
    """Blame the input if the source is a file and a line, and otherwise the pass that it names."""
    file, _, line = invariant.source.rpartition(":")
    if line.isdecimal():
        return InputError(Diagnostic(f"this is no invariant: {reason}", file, int(line)))
    return VerificationError(f"{invariant.source} claims what is no invariant: {reason}")
