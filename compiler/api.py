"""The Python interface. The command line is a thin layer over it."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from qbfc.backends.sizes import measure
from qbfc.backends.solvers.catalogue import find_preprocessor, find_solver
from qbfc.backends.solvers.solver import Solver
from qbfc.driver import Driver, Recipe
from qbfc.files import write_atomically
from qbfc.frontends.pddl import load_task
from qbfc.frontends.text import FilePath
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.encoded import Encoded
from qbfc.ir.lifted import Task
from qbfc.ir.plan import PlanStep
from qbfc.manager import AnyIR, Phase, text_of
from qbfc.pass_base import Keeps
from qbfc.pipeline import PassSpec
from qbfc.planning import validation
from qbfc.planning.result import Result
from qbfc.registry import BACKENDS, SOLVERS

IR_FORMS = ("lifted", "constraints", "circuit")
DEFAULT_SOLVER = "pysat:glucose42"


def load(domain: FilePath, problem: FilePath | None = None) -> Task:
    """Read a domain and a problem, or one file that holds both."""
    files = tuple(os.path.abspath(path) for path in (domain, problem) if path is not None)
    return replace(load_task(domain, problem), files=files)


@dataclass(frozen=True)
class Compiled:
    """A formula, or an IR, ready to be written."""

    ir: AnyIR
    encoding: str
    """With `auto`, this is `direct` if it grounded the actions."""
    stats: tuple[Phase, ...]
    chunks: Callable[[], Iterable[str]] = field(repr=False)
    """The text, piece by piece."""
    inputs: tuple[str, ...] = field(default=(), repr=False)

    @property
    def text(self) -> str:
        return "".join(self.chunks())

    def sizes(self) -> dict[str, int]:
        """A formula's `variables`, `universals`, `clauses` and `gates`; empty for an earlier IR."""
        return measure(self.ir.circuit)._asdict() if isinstance(self.ir, Encoded) else {}

    def write(self, path: FilePath) -> None:
        """Write the file atomically, compressed if its name ends in .gz, .xz or .bz2."""
        write_atomically(path, self.chunks(), self.inputs)


def compile(
    task: Task,
    k: int | None = None,
    *,
    emit: str = "qcir",
    encoding: str | None = None,
    level: int = 2,
    passes: PassSpec = "",
    exact: bool = False,
    parallel: bool = False,
    dump_after: Sequence[str] = (),
) -> Compiled:
    """The formula that is true if there is a plan of at most (or exactly) k steps."""
    backend = None if emit in IR_FORMS else BACKENDS.get(emit)
    takes_forall = backend is None or backend.quantifiers
    encoding = encoding or ("direct" if parallel else "qbf" if takes_forall else "ground")
    if encoding == "qbf" and not takes_forall:
        raise UsageError(f"{emit} has no quantifiers; use --emit qdimacs, or another --encoding")
    if parallel and (encoding != "direct" or exact):
        raise UsageError("--parallel needs --encoding direct, and does not go with --exact")
    stats: list[Phase] = []
    needs = Keeps.EVERY_LENGTH if exact else Keeps.SHORTEST
    driver = Driver(task, Recipe(encoding, level, passes, needs, dump_after), stats.append)
    ir: AnyIR
    if emit in ("lifted", "constraints"):
        ir = driver.lifted if emit == "lifted" else driver.program
    elif k is None or k < 0:
        raise UsageError("a formula needs a bound of 0 or more steps: give -k N")
    else:
        ir = encoded = driver.encode(k, exact, parallel, to_cnf=not takes_forall)
    chunks = partial(backend.render, encoded) if backend else partial(text_of, ir)
    return Compiled(ir, driver.encoding, tuple(stats), chunks, task.files)


def solve(
    task: Task,
    *,
    max_length: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    solver: str | None = None,
    preprocessor: str | None = None,
    encoding: str | None = None,
    level: int = 2,
    passes: PassSpec = "",
    satisficing: bool = False,
    step: int | None = None,
    jobs: int = 1,
    dump_after: Sequence[str] = (),
    progress: Callable[[int], None] | None = None,
) -> Result:
    """Find a shortest plan, or with `satisficing` any plan. Limits are in seconds and megabytes.

    `progress` is called with each length up to which there is no plan.
    """
    from qbfc.planning.search import Search

    for name, value, least in (("max_length", max_length, 0), ("step", step, 1), ("jobs", jobs, 1)):
        if value is not None and value < least:
            raise UsageError(f"{name} must be at least {least}")
    chosen = pick_solver(solver)
    simplifier = find_preprocessor(preprocessor) if preprocessor else None
    chosen.require_usable(simplifier)
    encoding = encoding or ("qbf" if chosen.quantifiers else "auto")
    if encoding == "qbf" and not chosen.quantifiers:
        raise UsageError("--encoding qbf needs a QBF solver, such as --solver depqbf")
    recipe = Recipe(encoding, level, passes, dump_after=dump_after, for_any_plan=satisficing)
    # Faults in the recipe are the caller's, so they must not wait for a worker to meet them.
    Driver(task, recipe, lambda _: None)
    search = Search(task, recipe, chosen, simplifier, max_length, satisficing, step)
    memory = None if memory_limit is None else int(memory_limit * 2**20)
    return search.run(jobs, time_limit, memory, progress or (lambda _: None))


def pick_solver(spec: str | None) -> Solver:
    return find_solver(spec, SOLVERS.all().values()) if spec else find_solver(DEFAULT_SOLVER)


def validate(task: Task, plan: Iterable[PlanStep | str]) -> validation.Validation:
    """Simulate a plan. A step may be text, such as `(move a b)`."""
    from qbfc.frontends.plans import parse_plan

    text = "\n".join(map(str, plan))
    return validation.validate(task, parse_plan(text).steps)
