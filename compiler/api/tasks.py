"""The Python interface for reading and checking tasks, claimed invariants and plans.

Every command loads a task, so what only the other functions need is imported when they are called.
"""

import io
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast, overload

from qbfc.api import arguments
from qbfc.frontends.folders import task_files
from qbfc.frontends.pddl import load_task
from qbfc.frontends.pddl.checking import build_task, check_domain
from qbfc.frontends.text import InputFile, Source, path_of, read_source
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import Diagnostic, UsageError
from qbfc.ir.lifted import Task
from qbfc.ir.plan import PlanStep
from qbfc.processes.garbage import collector_paused

if TYPE_CHECKING:
    from qbfc.ir.policy import Policy
    from qbfc.simulation.policies.validation import PolicyValidation
    from qbfc.simulation.validation import Validation

InvariantFiles: TypeAlias = InputFile | Sequence[InputFile] | None
Claimable = TypeVar("Claimable", Task, Program)

_PDDL_TEXT = re.compile(r"\(\s*define\b", re.IGNORECASE)


@collector_paused()
def load(domain: InputFile, problem: InputFile | None = None) -> Task:
    """Read a domain and a problem, one file that holds both, or a folder that holds one task.

    A file is a path, or is open for reading as text or as binary. For text, see `loads`.
    """
    domain, problem = _find_task_files("load", domain, problem)
    files = [domain] if problem is None else [domain, problem]
    return replace(load_task(domain, problem), files=_absolute_paths(files))


@collector_paused()
def loads(domain: str | bytes, problem: str | bytes | None = None) -> Task:
    """Read a task from the text of a domain and of a problem, or from one text that holds both."""
    domain_source = _source_of_text("domain", domain)
    if problem is None:
        return build_task(domain_source, domain_source)
    return build_task(domain_source, _source_of_text("problem", problem))


@collector_paused()
def check(domain: InputFile, problem: InputFile | None = None) -> tuple[Diagnostic, ...]:
    """Return the warnings about a task, or about a domain alone. Errors raise `InputError`."""
    from qbfc.search.proofs.relaxation import Relaxation

    domain, problem = _find_task_files("check", domain, problem)
    if problem is not None:
        task = load_task(domain, problem)
    else:
        source = read_source(domain, default_name="<domain>")
        domain_warnings = check_domain(source)
        if domain_warnings is not None:
            return domain_warnings
        task = build_task(source, source)
    return (*task.warnings, *Relaxation(task).warnings())


def claim(ir: Claimable, conditions: str, source: str = "") -> Claimable:
    """Return the task or program with these invariants claimed, in the syntax of `--invariants`.

    They are proved before they are used. Messages name them by `source`, or else by their pass.
    """
    from qbfc.frontends.pddl.invariants import read_invariants

    if not isinstance(ir, Task | Program):
        raise UsageError(f"expected a task from qbfc.load, or a program, not {ir!r:.60}")
    if not isinstance(conditions, str):
        raise UsageError(f"conditions must be PDDL text, not {conditions!r:.60}")
    invariants, warnings = read_invariants(Source.of(source or "<claim>", conditions), ir)
    if not source:
        # The pass manager fills in an empty source with the name of the pass that made the claim.
        invariants = tuple(replace(invariant, source="") for invariant in invariants)
    if isinstance(ir, Task):
        ir = replace(ir, warnings=ir.warnings + warnings)
    return replace(ir, facts=replace(ir.facts, invariants=ir.facts.invariants + invariants))


def with_claims(task: Task, files: InvariantFiles) -> Task:
    """Return the task with the claims in these files, as the option `invariants` gives them."""
    arguments.require_task(task)
    if files is None:
        return task
    # Strings and open files can be iterated over too, but each is one file.
    if isinstance(files, str | bytes) or _is_open_file(files) or not isinstance(files, Iterable):
        listed: list[object] = [files]
    else:
        listed = list(files)
    for given in listed:
        file = _require_file("invariants", given)
        if isinstance(file, str) and "(" in file and not os.path.exists(file):
            raise UsageError("invariants takes the names of files; give text to qbfc.claim")
        source = read_source(file, default_name="<invariants>")
        task = claim(task, source.text, source.name)
        task = replace(task, files=task.files + _absolute_paths([file]))
    return task


@overload
def validate(task: Task, plan: Iterable[PlanStep | str]) -> "Validation": ...


@overload
def validate(
    task: Task,
    plan: object,
    *,
    policy: bool = False,
    strong: bool = False,
    opponent: Sequence[str] | None = None,
) -> "Validation | PolicyValidation": ...


def validate(
    task: Task,
    plan: object,
    *,
    policy: bool = False,
    strong: bool = False,
    opponent: Sequence[str] | None = None,
) -> "Validation | PolicyValidation":
    """Simulate a plan: its steps, its text, or an open file. A step may be text: `(move a b)`.

    With `policy`, `strong` or `opponent`, check a policy: a `Policy`, its text, its JSON rules, or
    an open file. A `Policy` alone implies `policy`.
    """
    from qbfc.frontends.plans import load_plan, parse_plan
    from qbfc.ir.policy import Policy
    from qbfc.simulation import validation

    arguments.require_task(task)
    question = arguments.policy_question(task, policy or isinstance(plan, Policy), strong, opponent)
    if question:
        from qbfc.simulation.policies.validation import validate_policy

        return validate_policy(task, _read_policy(plan), question)
    if _is_open_file(plan):
        plan_file = load_plan(_require_file("plan", plan))
    elif isinstance(plan, str):
        plan_file = parse_plan(plan)
    elif isinstance(plan, Iterable) and not isinstance(plan, bytes):
        plan_file = parse_plan("\n".join(str(step) for step in plan))
    else:
        raise UsageError(f"expected the steps of a plan, not {plan!r:.60}")
    return validation.validate(task, plan_file.for_task(task).steps)


def _read_policy(given: object) -> "Policy":
    import json

    from qbfc.frontends.policies import load_policy, parse_policy
    from qbfc.ir.policy import Policy

    if isinstance(given, Policy):
        return given
    if _is_open_file(given):
        return load_policy(_require_file("policy", given)).policy
    if isinstance(given, list | tuple) and all(isinstance(rule, dict) for rule in given):
        given = json.dumps(given, default=str)
    if not isinstance(given, str):
        raise UsageError(f"expected a policy, not {given!r:.60}")
    return parse_policy(given).policy


def _find_task_files(
    function: str, domain: InputFile, problem: InputFile | None
) -> tuple[InputFile, InputFile | None]:
    """Check the arguments of `load` or `check`, and replace a folder by the files of its task."""
    domain = _require_file("domain", domain)
    if problem is not None:
        problem = _require_file("problem", problem)
    for file in (domain, problem):
        if isinstance(file, str) and _PDDL_TEXT.search(file) and not os.path.exists(file):
            advice = "give text to qbfc.loads" if function == "load" else "wrap text in io.StringIO"
            raise UsageError(f"{function} takes files or their names, not their text; {advice}")
    if isinstance(domain, str) and problem is None:
        return task_files(domain, problem)
    return domain, problem


def _is_open_file(value: object) -> bool:
    return callable(getattr(value, "read", None))


def _require_file(argument: str, value: object) -> InputFile:
    """Return a path as a string, or a readable file as it is. Refuse anything else."""
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if not _is_open_file(value):
        raise UsageError(f"{argument} must be a path or an open file, not {value!r:.60}")
    if getattr(value, "closed", False):
        raise UsageError(f"the file given as {argument} is closed")
    if isinstance(value, io.IOBase) and not value.readable():
        raise UsageError(f"the file given as {argument} is not open for reading")
    return cast("InputFile", value)


def _source_of_text(argument: str, text: object) -> Source:
    name = f"<{argument}>"
    if isinstance(text, bytes):
        return read_source(io.BytesIO(text), default_name=name)
    is_file_name = isinstance(text, str) and "(" not in text and os.path.exists(text)
    if is_file_name or isinstance(text, os.PathLike) or _is_open_file(text):
        raise UsageError("loads takes PDDL text; give a file or its name to qbfc.load")
    if not isinstance(text, str):
        raise UsageError(f"{argument} must be PDDL text, not {text!r:.60}")
    return Source.of(name, text)


def _absolute_paths(files: Iterable[InputFile]) -> tuple[str, ...]:
    """Return the paths of those files that have one, so that no output is written over them."""
    paths = [path_of(file) for file in files]
    return tuple(os.path.abspath(path) for path in paths if path is not None)
