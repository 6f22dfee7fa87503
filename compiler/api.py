"""The Python interface. The command line is a thin layer over it."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from numbers import Integral, Real
from typing import TypeAlias, TypeVar

from qbfc.backends.constants import constant_value
from qbfc.backends.files import write_atomically
from qbfc.backends.sizes import measure
from qbfc.backends.solvers.catalogue import find_preprocessor
from qbfc.encodings.auto import AUTO
from qbfc.encodings.direct import DIRECT
from qbfc.encodings.encoding import Encoding
from qbfc.encodings.ground import GROUND
from qbfc.encodings.qbf import QBF
from qbfc.frontends.folders import task_files
from qbfc.frontends.pddl import load_task
from qbfc.frontends.pddl.checking import build_task, check_domain
from qbfc.frontends.pddl.invariants import read_invariants
from qbfc.frontends.text import Source, read_source
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import Diagnostic, FilePath, UsageError
from qbfc.ir.encoded import Encoded
from qbfc.ir.lifted import Task
from qbfc.ir.pddl_text import invariant_lines
from qbfc.ir.plan import PlanStep
from qbfc.passes.base import Keeps
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.manager import AnyIR, Phase, text_of
from qbfc.pipeline.registry import find_encoding
from qbfc.pipeline.solver_choice import guarded_backend, pick_solver
from qbfc.pipeline.specification import PassSpec
from qbfc.processes.garbage import collector_paused
from qbfc.search.result import Result
from qbfc.simulation import validation

IR_FORMS = ("lifted", "constraints", "circuit", "invariants")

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


def check(domain: FilePath, problem: FilePath | None = None) -> tuple[Diagnostic, ...]:
    """The warnings about a task, or about a domain alone. Errors raise `InputError`."""
    domain, problem = task_files(domain, problem)
    if problem is not None:
        return load(domain, problem).warnings
    source = read_source(domain)
    warnings = check_domain(source)
    return build_task(source, source).warnings if warnings is None else warnings


def claim(ir: Claimable, conditions: str, source: str = "") -> Claimable:
    """The task or program with these invariants claimed, in the syntax of `--invariants`.

    They are proved before they are used. Messages name them by `source`, or else by their pass.
    """
    claims = read_invariants(Source.of(source or "<claim>", conditions), ir)
    claims = tuple(own if source else replace(own, source="") for own in claims)
    return replace(ir, facts=replace(ir.facts, invariants=ir.facts.invariants + claims))


@dataclass(frozen=True)
class Compiled:
    """A formula, or an IR, ready to be written."""

    encoding: str
    """With `auto`, this is `direct` if it grounded the actions."""
    stats: tuple[Phase, ...]
    chunks: Callable[[], Iterable[str]] = field(repr=False)
    """The text, piece by piece."""
    inputs: tuple[str, ...] = field(repr=False)
    _ir: AnyIR = field(repr=False)
    _as_gates: Callable[[], Encoded] | None = field(default=None, repr=False)

    @cached_property
    def ir(self) -> AnyIR:
        """A `Task`, a `Program` or an `Encoded`."""
        return self._as_gates() if self._as_gates else self._ir

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was supplied, and could not be used."""
        return tuple(warning for phase in self.stats for warning in phase.warnings)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user should know before running a solver on the formula."""
        value = constant_value(self._ir.circuit) if isinstance(self._ir, Encoded) else None
        if value is None:
            return ()
        meaning = "true: there is a plan" if value else "false: there is no plan"
        return (f"the formula is constantly {meaning} within the bound, so it tests no solver",)

    @property
    def text(self) -> str:
        return "".join(self.chunks())

    def sizes(self) -> dict[str, int]:
        """A formula's `variables`, `universals`, `clauses` and `gates`; empty for an earlier IR."""
        return measure(self._ir.circuit)._asdict() if isinstance(self._ir, Encoded) else {}

    def write(self, path: FilePath) -> None:
        """Write the file atomically, compressed if its name ends in .gz, .xz or .bz2."""
        write_atomically(path, self.chunks(), self.inputs)


@collector_paused()
def compile(
    task: Task,
    k: int | None = None,
    *,
    emit: str = "qcir",
    encoding: str | Encoding | None = None,
    level: int = 2,
    passes: PassSpec = "",
    exact: bool = False,
    parallel: bool = False,
    dump_after: Sequence[str] = (),
    invariants: InvariantFiles = None,
) -> Compiled:
    """The formula that is true if there is a plan of at most (or exactly) k steps."""
    task = _with_claims(task, invariants)
    k = None if k is None else _whole("k", k, 0)
    backend = None if emit in IR_FORMS else guarded_backend(emit)
    takes_forall = backend is None or backend.quantifiers
    chosen = find_encoding(encoding or (DIRECT if parallel else QBF if takes_forall else GROUND))
    if chosen.quantifiers and not takes_forall:
        raise UsageError(f"{emit} has no quantifiers; use --emit qdimacs, or another --encoding")
    if parallel and (not chosen.grounds_actions or chosen.build or exact):
        raise UsageError("--parallel needs --encoding direct, and does not go with --exact")
    stats: list[Phase] = []
    needs = Keeps.EVERY_LENGTH if exact else Keeps.SHORTEST
    if emit == "invariants":
        # What is proved after a pass has dropped plans need not hold of the task as it was.
        needs, passes = Keeps.EVERY_PLAN, _with_guesses(level, passes)
    driver = Driver(task, Settings(chosen, level, passes, needs, _names(dump_after)), stats.append)
    if emit == "invariants":
        program = driver.program
        lines = [f"{line}\n" for line in invariant_lines(program)]
        return Compiled(driver.encoding.name, tuple(stats), lines.copy, task.files, program)
    if emit in ("lifted", "constraints"):
        ir = driver.lifted if emit == "lifted" else driver.program
        name = chosen.name if emit == "lifted" else driver.encoding.name
        return Compiled(name, tuple(stats), partial(text_of, ir), task.files, ir)
    if k is None:
        raise UsageError("a formula needs a bound on the steps: give -k N")
    encoded = driver.encode(k, exact, parallel, to_cnf=bool(backend and backend.takes_instances))
    chunks = partial(backend.render if backend else text_of, encoded)
    as_gates = partial(driver.encode, k, exact, parallel) if encoded.circuit.instances else None
    return Compiled(encoded.encoding, tuple(stats), chunks, task.files, encoded, as_gates)


def solve(
    task: Task,
    *,
    max_length: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    solver: str | None = None,
    preprocessor: str | None = None,
    encoding: str | Encoding | None = None,
    level: int = 2,
    passes: PassSpec = "",
    satisficing: bool = False,
    step: int | None = None,
    jobs: int = 1,
    dump_after: Sequence[str] = (),
    progress: Callable[[int], None] | None = None,
    invariants: InvariantFiles = None,
) -> Result:
    """Find a shortest plan, or with `satisficing` any plan. Limits are in seconds and megabytes.

    `progress` is called with each length up to which there is no plan.
    """
    from qbfc.search.search import Search

    task = _with_claims(task, invariants)
    max_length = None if max_length is None else _whole("max_length", max_length, 0)
    step, jobs = None if step is None else _whole("step", step, 1), _whole("jobs", jobs, 1)
    time_limit = _limit("time_limit", time_limit, "seconds")
    memory_limit = _limit("memory_limit", memory_limit, "megabytes")
    chosen = pick_solver(solver)
    simplifier = find_preprocessor(preprocessor) if preprocessor else None
    chosen.require_usable(simplifier)
    encoding = find_encoding(encoding or (QBF if chosen.quantifiers else AUTO))
    if encoding.quantifiers and not chosen.quantifiers:
        raise UsageError(f"--encoding {encoding.name} needs a QBF solver, such as --solver depqbf")
    settings = Settings(
        encoding, level, passes, dump_after=_names(dump_after), for_any_plan=satisficing
    )
    # Faults in the settings are the caller's, so they must not wait for a worker to meet them.
    Driver(task, settings)
    search = Search(task, settings, chosen, simplifier, max_length, satisficing, step)
    memory = None if memory_limit is None else int(memory_limit * 2**20)
    return search.run(jobs, time_limit, memory, progress or (lambda _: None))


def validate(task: Task, plan: Iterable[PlanStep | str]) -> validation.Validation:
    """Simulate a plan. A step, or the whole plan, may be text, such as `(move a b)`."""
    from qbfc.frontends.plans import parse_plan

    _require_task(task)
    if not isinstance(plan, Iterable):
        raise UsageError(f"expected the steps of a plan, not {plan!r:.60}")
    text = plan if isinstance(plan, str) else "\n".join(map(str, plan))
    return validation.validate(task, parse_plan(text).for_task(task).steps)


def _with_claims(task: Task, files: InvariantFiles) -> Task:
    _require_task(task)
    for path in [files] if isinstance(files, str | os.PathLike) else files or ():
        if "(" in os.fspath(path) and not os.path.exists(path):
            raise UsageError("invariants takes the names of files; give text to qbfc.claim")
        source = read_source(path)
        task = claim(task, source.text, source.name)
        task = replace(task, files=(*task.files, os.path.abspath(path)))
    return task


def _with_guesses(level: int, passes: PassSpec) -> PassSpec:
    """Whoever asks for the invariants will wait for those that do not pay in a formula."""
    return "+invariants{guesses=200}" if level == 2 and not passes else passes


def _require_task(task: object) -> None:
    if not isinstance(task, Task):
        raise UsageError(f"expected a task from qbfc.load, not {task!r:.60}")


def _whole(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise UsageError(f"{name} must be a whole number from {least} up, not {value!r}")
    return int(value)


def _limit(name: str, value: object, unit: str) -> float | None:
    if value is None or value == math.inf:
        return None
    if not (isinstance(value, Real) and float(value) >= 0):
        raise UsageError(f"{name} must be a number of {unit}, not {value!r}")
    return float(value)


def _names(names: Sequence[str] | None) -> Sequence[str]:
    return (names,) if isinstance(names, str) else names or ()
