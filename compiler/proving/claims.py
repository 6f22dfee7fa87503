"""What passes and users say of a task, checked between passes. Only what is proved moves on."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

from qbfc.analysis.relations.joins import TooManyRowsError
from qbfc.ir.clauses import predicates_of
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
)
from qbfc.ir.lifted import Task
from qbfc.ir.printing import statement_text
from qbfc.ir.verification import verify_statement
from qbfc.lowering.to_constraints import lower_task
from qbfc.passes.lifted.invariants import Invariants

IR = TypeVar("IR", Task, Program)

_LEMMAS = 40


def admit(before: IR | None, after: IR, source: str, is_ours: bool) -> tuple[IR, list[str]]:
    """The IR with its old invariants and the new ones that are proved, and warnings of the rest.

    qbfc's own passes prove what they state, unless they mark it as a guess.
    """
    old: TaskProperties = before.facts if before else TaskProperties()
    if after.facts == old and (is_ours or not old.invariants or _has_same_steps(before, after)):
        return after, []
    warnings: list[str] = []
    if before and before.objects != after.objects:
        if is_ours:
            return after, []
        # Numbers have lost their meaning, so all that counts is what the pass has carried over.
        carried = {own.source for own in after.facts.invariants}
        lost = (own for own in old.invariants if own.is_supplied and own.source not in carried)
        warnings += (_left_out(own, before, f"{source} changed the objects") for own in lost)
        old = TaskProperties()
    entries = {own.statement: own for own in old.invariants}
    if not is_ours and not _has_same_steps(before, after):
        entries = {statement: _doubted(own) for statement, own in entries.items()}
    for own in _stated(after, source, is_ours):
        entries.setdefault(own.statement, own)
    invariants = _settle(list(entries.values()), after, old, warnings)
    alike = tuple(dict.fromkeys((*old.interchangeable, *map(tuple, after.facts.interchangeable))))
    return replace(after, facts=TaskProperties.of(invariants, alike)), warnings


def _stated(ir: Task | Program, source: str, is_ours: bool) -> Iterator[Invariant]:
    facts = ir.facts
    for own in facts.invariants:
        if not isinstance(own, Invariant):
            raise VerificationError(f"{own!r:.60} is no Invariant")
        own = replace(own, source=own.source or source)
        yield own if is_ours or own.standing != ProofStatus.PROVED else _doubted(own)
    numbers = {name: number for number, name in enumerate(ir.objects)}

    def numbered(literal: Literal) -> Literal:
        is_named = not is_ours and isinstance(literal, Literal)
        return literal._replace(terms=bind(literal.terms, numbers)) if is_named else literal

    statements: list[Statement] = [*map(Symmetric, sorted(facts.symmetric)), *facts.mutex_groups]
    statements += (Exclusive(tuple(map(numbered, group))) for group in facts.exclusive)
    standing = ProofStatus.PROVED if is_ours else ProofStatus.CLAIMED
    yield from (Invariant(own, source, standing, not is_ours) for own in statements)


def _settle(
    entries: list[Invariant], ir: Task | Program, old: TaskProperties, warnings: list[str]
) -> tuple[Invariant, ...]:
    settled = set(old.invariants)
    unchecked = [e for e in entries if e not in settled and e.standing != ProofStatus.PROVED]
    if not unchecked:
        return tuple(entries)
    # The prover's imports would slow every small run.
    from qbfc.proving.induction import OUT_OF_BUDGET, Induction, false_at_first, holds_at_first

    failed: dict[Invariant, str] = {}
    for own in unchecked:
        is_guess = own.standing == ProofStatus.GUESSED
        if is_guess and not predicates_of(own.statement) <= ir.arities.keys():
            failed[own] = "a pass removed one of its predicates"
            continue
        verify_statement(own.statement, ir)
        try:
            if instance := false_at_first(own, ir):
                failed[own] = f"{instance} is false in the initial state"
                if not is_guess:
                    raise _error(own, failed[own])
        except TooManyRowsError:
            failed |= {} if own.standing == ProofStatus.TRUSTED else {own: OUT_OF_BUDGET}
    rest = [own for own in entries if own not in failed]
    known = [own for own in rest if own.standing in (ProofStatus.PROVED, ProofStatus.TRUSTED)]
    if claims := [
        own for own in rest if own.standing in (ProofStatus.CLAIMED, ProofStatus.GUESSED)
    ]:
        program = lower_task(ir) if isinstance(ir, Task) else ir
        unproved = Induction(program, known, claims).failures()
        if isinstance(ir, Task) and any(own.is_supplied for own in unproved):
            # A true claim is often not inductive by itself. Our own invariants serve as lemmas.
            facts = Invariants(guesses=_LEMMAS).run(replace(ir, facts=TaskProperties())).facts
            lemmas = list(_stated(replace(ir, facts=facts), "", is_ours=True))
            guesses = [own for own in lemmas if own.standing == ProofStatus.GUESSED]
            known += (own for own in (*lemmas, *claims) if own not in (*guesses, *unproved))
            retried = [*filter(partial(holds_at_first, ir=ir), guesses), *unproved]
            again = Induction(program, known, retried).failures()
            unproved = {own: again[own] for own in unproved if own in again}
        failed |= unproved
    warnings += (_left_out(own, ir, why) for own, why in failed.items() if own.is_supplied)
    return tuple(
        own if own.standing == ProofStatus.TRUSTED else replace(own, standing=ProofStatus.PROVED)
        for own in entries
        if own not in failed
    )


def _doubted(own: Invariant) -> Invariant:
    return (
        own if own.standing == ProofStatus.TRUSTED else replace(own, standing=ProofStatus.GUESSED)
    )


def _has_same_steps(before: IR | None, after: IR) -> bool:
    """Whether no action has other effects than it had, so that what was proved still holds."""
    return (
        before is not None and before.initial == after.initial and _steps(after) <= _steps(before)
    )


def _steps(ir: Task | Program) -> set[object]:
    if isinstance(ir, Task):
        return {(action.name, action.arguments, action.effects) for action in ir.actions}
    return {(r.selector.name, r.selector.arguments, frozenset(r.writes)) for r in ir.step.rules()}


def _left_out(own: Invariant, ir: Task | Program, why: str) -> str:
    text = statement_text(own.statement, ir)
    return f"{own.source}: the invariant '{text:.200}' is not proved, and is left out: {why}"


def _error(own: Invariant, why: str) -> QbfcError:
    file, _, line = own.source.rpartition(":")
    if line.isdecimal():
        return InputError(Diagnostic(f"this is no invariant: {why}", file, int(line)))
    return VerificationError(f"{own.source} claims what is no invariant: {why}")
