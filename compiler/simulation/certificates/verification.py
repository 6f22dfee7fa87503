"""Checks a certificate against a task. The folder is only read, and nothing in it is run."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from qbfc.ir.diagnostics import UsageError, counted
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.simulation import unsolvability
from qbfc.simulation.certificates import folder as files
from qbfc.simulation.certificates.drat import check_proof
from qbfc.simulation.certificates.folder import Claim, Manifest, Refusal
from qbfc.simulation.certificates.reference import reference_formula
from qbfc.simulation.certificates.states_file import read_states
from qbfc.simulation.validation import validate

ShowProgress: TypeAlias = Callable[[str], None]
"""Is told in words what is being done."""


@dataclass(frozen=True)
class Verification:
    """What a certificate has been found to show. If it is not `valid`, it shows nothing."""

    valid: bool
    claim: str | None = None
    """`shortest`, `no-plan` or `unsolvable`."""
    plan: Plan | None = None
    """A valid plan. No plan has fewer steps."""
    refuted_up_to: int | None = None
    """No plan has this many steps or fewer."""
    reason: str = ""
    """Empty for a valid certificate."""


def verify(task: Task, folder: Path, report: ShowProgress) -> Verification:
    """Check a certificate against the task as the front end made it."""
    if task.uncertainty:
        raise UsageError("certificates are for classical tasks, but this one is conformant")
    try:
        manifest = files.read_manifest(folder)
        if manifest.task_sha256 != files.task_digest(task):
            raise Refusal("the certificate was made for another task")
        plan = _checked_plan(task, folder, manifest) if manifest.claim is Claim.SHORTEST else None
        if manifest.bound is not None:
            _check_digest(folder, files.PROOF, manifest)
            _check_refutation(task, folder, manifest.bound, report)
        if manifest.claim is Claim.UNSOLVABLE:
            _check_digest(folder, files.STATES, manifest)
            _check_states(task, folder, report)
    except Refusal as refusal:
        return Verification(valid=False, reason=str(refusal))
    return Verification(True, str(manifest.claim), plan, refuted_up_to=manifest.bound)


def _checked_plan(task: Task, folder: Path, manifest: Manifest) -> Plan:
    plan = files.read_plan(folder)
    validation = validate(task, plan)
    if not validation.valid:
        raise Refusal(f"the plan is invalid: {validation.reason}")
    least_length = 0 if manifest.bound is None else manifest.bound + 1
    if len(plan) != least_length:
        steps = counted(len(plan), "step")
        raise Refusal(f"the plan has {steps}, but the certificate is for a plan of {least_length}")
    return plan


def _check_digest(folder: Path, name: str, manifest: Manifest) -> None:
    if files.file_digest(files.file_in(folder, name)) != manifest.proof_sha256:
        raise Refusal(f"{name} is not the file that was written: its SHA-256 differs")


def _check_refutation(task: Task, folder: Path, bound: int, report: ShowProgress) -> None:
    """Check that no plan has up to `bound` steps."""
    stored_formula = files.file_in(folder, files.FORMULA)
    report(f"building the reference formula for {counted(bound, 'step')}")
    formula = reference_formula(task, bound)
    with stored_formula.open("rb") as stored:
        is_same = all(stored.read(len(line)) == line for line in formula.dimacs_lines())
        if not is_same or stored.read(1):
            steps = counted(bound, "step")
            raise Refusal(f"{files.FORMULA} is not the reference formula of this task for {steps}")

    with files.file_in(folder, files.PROOF).open("rb") as proof:
        line_count = sum(1 for _ in proof)
        proof.seek(0)
        check_proof(
            formula.clauses,
            formula.variable_count,
            proof,
            lambda done: report(f"checking the proof: line {done:,} of {line_count:,}"),
        )


def _check_states(task: Task, folder: Path, report: ShowProgress) -> None:
    report("checking the claim about all reachable states")
    claim = read_states(task, files.read_json(folder, files.STATES))
    verdict = unsolvability.check(task, claim, unsolvability.CERTIFICATE_EFFORT)
    if verdict is None:
        raise Refusal(f"the claim in {files.STATES} is beyond what the checker can follow")
    if not verdict:
        raise Refusal(f"the claim in {files.STATES} is not shown to hold and to exclude the goal")
