"""Reading and checking tasks, claims and plans."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias, TypeVar

from qbfc.api import arguments
from qbfc.frontends.folders import task_files
from qbfc.frontends.pddl import load_task
from qbfc.frontends.pddl.checking import build_task, check_domain
from qbfc.frontends.pddl.invariants import read_invariants
from qbfc.frontends.text import Source, read_source
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import Diagnostic, FilePath, UsageError
from qbfc.ir.lifted import Task
from qbfc.ir.plan import PlanStep
from qbfc.processes.garbage import collector_paused
from qbfc.search.proofs.relaxation import Relaxation
from qbfc.simulation import validation

InvariantFiles: TypeAlias = FilePath | Sequence[FilePath] | None
Claimable = TypeVar("Claimable", Task, Program)


@collector_paused()
def load(domain: FilePath, problem: FilePath | None = None) -> Task:
    """Read a domain and a problem, one file that holds both, or a folder that holds one task."""
    domain, problem = task_files(domain, problem)
    files = tuple(os.path.abspath(path) for path in (domain, problem) if path is not None)
    if any("(define" in file.lower() and not os.path.exists(file) for file in files):
        raise UsageError("load takes the names of files, not their text")
    return replace(load_task(domain, problem), files=files)


@collector_paused()
def check(domain: FilePath, problem: FilePath | None = None) -> tuple[Diagnostic, ...]:
    """The warnings about a task, or about a domain alone. Errors raise `InputError`."""
    domain, problem = task_files(domain, problem)
    if problem is not None:
        task = load(domain, problem)
    elif (warnings := check_domain(source := read_source(domain))) is not None:
        return warnings
    else:
        task = build_task(source, source)
    return (*task.warnings, *Relaxation(task).warnings())


def claim(ir: Claimable, conditions: str, source: str = "") -> Claimable:
    """The task or program with these invariants claimed, in the syntax of `--invariants`.

    They are proved before they are used. Messages name them by `source`, or else by their pass.
    """
    claims = read_invariants(Source.of(source or "<claim>", conditions), ir)
    claims = tuple(own if source else replace(own, source="") for own in claims)
    return replace(ir, facts=replace(ir.facts, invariants=ir.facts.invariants + claims))


def with_claims(task: Task, files: InvariantFiles) -> Task:
    arguments.require_task(task)
    for path in [files] if isinstance(files, str | os.PathLike) else files or ():
        if "(" in os.fspath(path) and not os.path.exists(path):
            raise UsageError("invariants takes the names of files; give text to qbfc.claim")
        source = read_source(path)
        task = claim(task, source.text, source.name)
        task = replace(task, files=(*task.files, os.path.abspath(path)))
    return task


def validate(task: Task, plan: Iterable[PlanStep | str]) -> validation.Validation:
    """Simulate a plan. A step, or the whole plan, may be text, such as `(move a b)`."""
    from qbfc.frontends.plans import parse_plan

    arguments.require_task(task)
    if not isinstance(plan, Iterable):
        raise UsageError(f"expected the steps of a plan, not {plan!r:.60}")
    text = plan if isinstance(plan, str) else "\n".join(map(str, plan))
    return validation.validate(task, parse_plan(text).for_task(task).steps)
