"""The files of a certificate. `docs/certificates.md` describes them.

Nothing here is trusted to be true. The digests only tell a damaged folder, or one for another
task, from a wrong proof. Whoever forges them still has to get past every other check.
"""

import hashlib
import json
import re
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from qbfc.ir.diagnostics import UsageError
from qbfc.ir.formula import And, Equal, Exists, Forall, Formula, Literal, Or, Term, Variable
from qbfc.ir.lifted import Action, Task
from qbfc.ir.plan import Plan, PlanStep

VERSION = 1

MANIFEST = "certificate.json"
PLAN = "plan.txt"
FORMULA = "formula.cnf"
PROOF = "proof.drat"
STATES = "states.json"
FILES = (MANIFEST, PLAN, FORMULA, PROOF, STATES)

_FORMAT = "qbfc certificate"
_STEP = re.compile(r"\(([^()]+)\)")


class Refusal(Exception):
    """The certificate does not show what it claims."""


class Claim(StrEnum):
    """What a certificate is to show."""

    SHORTEST = "shortest"
    """Its plan is valid, and has one step more than the bound."""
    NO_PLAN = "no-plan"
    UNSOLVABLE = "unsolvable"


class Manifest(NamedTuple):
    """What the folder says of itself."""

    claim: Claim
    bound: int | None
    """No plan has this many steps or fewer. None for the empty plan, and if there is no plan."""
    task_sha256: str
    proof_sha256: str | None
    """Of the proof or the states, if there is such a file."""

    def text(self) -> str:
        return (
            json.dumps({"format": _FORMAT, "version": VERSION, **self._asdict()}, indent=2) + "\n"
        )


def read_manifest(folder: Path) -> Manifest:
    fields = read_json(folder, MANIFEST)
    if not isinstance(fields, dict) or fields.get("format") != _FORMAT:
        raise Refusal(f"{MANIFEST} is not that of a certificate")
    version = fields.get("version")
    if type(version) is int and version > VERSION:
        raise UsageError(f"the certificate has version {version}, which needs a newer qbfc")
    try:
        manifest = Manifest(*(fields[name] for name in Manifest._fields))
        claim, bound = Claim(manifest.claim), manifest.bound
    except (KeyError, ValueError):
        raise Refusal(f"{MANIFEST} lacks a field, or has an unknown claim") from None
    if bound is None:
        is_bound_fitting = claim is not Claim.NO_PLAN
    else:
        is_bound_fitting = claim is not Claim.UNSOLVABLE and type(bound) is int and bound >= 0
    if version != VERSION or not is_bound_fitting:
        raise Refusal(f"{MANIFEST} has no proper version or bound")
    return manifest._replace(claim=claim)


def files_of(manifest: Manifest) -> list[str]:
    """The names of the files that a certificate with this manifest has."""
    names = [MANIFEST]
    if manifest.claim is Claim.SHORTEST:
        names.append(PLAN)
    if manifest.bound is not None:
        names += [FORMULA, PROOF]
    if manifest.claim is Claim.UNSOLVABLE:
        names.append(STATES)
    return names


def plan_text(plan: Plan) -> str:
    return "".join(f"{step}\n" for step in plan)


def read_plan(folder: Path) -> Plan:
    """Read a step from each line, apart from empty lines and comments."""
    text = file_in(folder, PLAN).read_text(encoding="utf-8", errors="replace")
    plan = []
    for number, line in enumerate(text.split("\n"), 1):
        if written := line.partition(";")[0].strip():
            step = _STEP.fullmatch(written)
            if not step or step[1].isspace():
                raise Refusal(f"line {number} of {PLAN} is not a step")
            action, *arguments = step[1].split()
            plan.append(PlanStep(action, tuple(arguments)))
    return tuple(plan)


def read_json(folder: Path, name: str) -> Any:
    try:
        return json.loads(file_in(folder, name).read_bytes())
    except (ValueError, RecursionError) as error:
        raise Refusal(f"{name} is not JSON: {error}") from None


def file_in(folder: Path, name: str) -> Path:
    # Reading a pipe or a device might never end.
    if not (folder / name).is_file():
        raise Refusal(f"the file {name} is missing")
    return folder / name


# Digests


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def task_digest(task: Task) -> str:
    """A digest of the task as it was read. Layout, comments and the order of :init do not count.

    It is part of version 1, so it spells out each field, rather than take whatever the IR has.
    """
    initial = {name: sorted(relation.tuples) for name, relation in task.initial.items()}
    functions = {
        name: sorted((row, str(value)) for row, value in values.items())
        for name, values in task.functions.items()
    }
    actions = [_spelt_action(action) for action in task.actions]
    axioms = [
        [axiom.predicate, _spelt_variables(axiom.parameters), _spelt(axiom.body)]
        for axiom in task.axioms
    ]
    spelt = [task.objects, initial, functions, actions, axioms, _spelt(task.goal)]
    return hashlib.sha256(json.dumps(spelt, sort_keys=True).encode()).hexdigest()


def _spelt_action(action: Action) -> object:
    effects = [
        [_spelt_variables(effect.variables), _spelt(effect.condition), _spelt(effect.literal)]
        for effect in action.effects
    ]
    return [action.name, _spelt_variables(action.parameters), _spelt(action.precondition), effects]


def _spelt_variables(variables: Sequence[Variable]) -> list[tuple[Term, list[int]]]:
    return [(variable.name, sorted(variable.domain)) for variable in variables]


def _spelt(formula: Formula) -> object:
    match formula:
        case Literal(predicate, terms, positive):
            return [positive, predicate, terms]
        case Equal(left, right, positive):
            return [positive, "=", [left, right]]
        case And(parts) | Or(parts):
            return ["and" if isinstance(formula, And) else "or", *map(_spelt, parts)]
        case Forall(variables, body) | Exists(variables, body):
            word = "forall" if isinstance(formula, Forall) else "exists"
            return [word, _spelt_variables(variables), _spelt(body)]
    raise UsageError("a certificate is about the task as it was read, before any pass")
