"""The three kinds of run, as seen from inside the child process."""

from dataclasses import replace
from time import monotonic
from typing import TypeAlias

from qbfc.api.solving import run_search, search_request
from qbfc.api.tasks import claim
from qbfc.backends.sizes import measure
from qbfc.backends.solvers.catalogue import find_preprocessor
from qbfc.backends.solvers.solver import FORMATS
from qbfc.comparison.configurations import has_forall
from qbfc.comparison.isolation import MEGABYTE, Tell
from qbfc.comparison.record import Record
from qbfc.frontends.pddl.checking import build_task
from qbfc.frontends.text import Source
from qbfc.ir.diagnostics import QbfcError
from qbfc.ir.encoded import Encoded
from qbfc.ir.invariants import trust_caveats
from qbfc.ir.lifted import Task
from qbfc.ir.plan import as_number
from qbfc.passes.base import Keeps
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.manager import Phase
from qbfc.pipeline.registry import ENCODINGS
from qbfc.pipeline.solver_choice import AUTO_SOLVER, BDD_SOLVER, guarded_backend, pick_solver
from qbfc.processes.garbage import collector_paused
from qbfc.processes.trees import own_peak_memory
from qbfc.search.result import Result

Sources: TypeAlias = tuple[Source, ...]
"""The domain, the problem, and any claims."""


def size(run: Record, sources: Sources, tell: Tell) -> None:
    started = monotonic()
    encoded = _compile(run, _load(sources, tell), tell)
    seconds = monotonic() - started
    # Without the variable map, which only qbfc's own formats are known to do without.
    listing = FORMATS.get(_format(run))
    text = (
        listing(encoded.circuit).text()
        if listing
        else guarded_backend(_format(run)).render(encoded)
    )
    sizes = {**measure(encoded.circuit)._asdict(), "bytes": sum(map(len, text))}
    tell({"status": "compiled", "seconds": seconds, "sized_at": run.k, **sizes})


def decide(run: Record, sources: Sources, tell: Tell) -> None:
    started = monotonic()
    encoded = _compile(run, _load(sources, tell), tell)
    preprocessor = find_preprocessor(run.preprocessor) if run.preprocessor else None
    solver = pick_solver(run.solver)
    solving = monotonic()
    status = "plan" if solver.answer(encoded, (), preprocessor).is_true else "no-plan"
    ended = monotonic()
    tell({"status": status, "seconds": ended - started, "solve_seconds": ended - solving})


def search(run: Record, sources: Sources, tell: Tell) -> None:
    started = monotonic()
    task = _load(sources, tell)
    loaded = monotonic()
    result = _solve(run, task, loaded - started, tell)
    ended = monotonic()
    if result.limit == "interrupted":
        raise QbfcError("the search was interrupted by a signal")
    # Later phases alternate with the solver, and cannot be told apart from it.
    names = [phase.name for phase in result.stats]
    if "to-encoding" in names:
        compiling = sum(phase.seconds for phase in result.stats[: names.index("to-encoding") + 1])
        tell({"compile_seconds": compiling, "solve_seconds": max(ended - loaded - compiling, 0)})
    notes = result.message, *result.warnings, *trust_caveats(result.trusted)
    tell(
        {
            "status": result.status,
            "limit": result.limit or "",
            "message": "\n".join(filter(None, notes)),
            "length": result.length,
            "shortest": None if result.length is None else result.shortest,
            "refuted_up_to": result.refuted_up_to,
            "cost": None if result.cost is None else as_number(result.cost),
            "cheapest": result.cheapest
            if run.mode == "cheapest" and result.plan is not None
            else None,
            "seconds": ended - started,
            "peak_megabytes": own_peak_memory() / MEGABYTE or None,
        }
    )


def _solve(run: Record, task: Task, spent: float, tell: Tell) -> Result:
    assert run.level is not None
    if run.time_limit and spent >= run.time_limit:
        return Result("limit", limit="time")
    # The loaded task counts towards a run's limit, though not towards that of a search.
    megabytes = run.memory_limit and run.memory_limit - own_peak_memory() / MEGABYTE
    if megabytes is not None and megabytes <= 0:
        return Result("limit", limit="memory")
    request = search_request(
        task,
        time_limit=run.time_limit and run.time_limit - spent,
        memory_limit=megabytes,
        solver=run.solver,
        preprocessor=run.preprocessor or None,
        encoding=run.encoding,
        level=run.level,
        passes=run.passes,
        satisficing=run.mode == "satisficing",
        cheapest=run.mode == "cheapest",
    )
    # A named solver is measured alone.
    request = replace(request, proves=run.solver in (AUTO_SOLVER, BDD_SOLVER))
    return run_search(request, lambda length: tell({"refuted_up_to": length}), None)


def _load(sources: Sources, tell: Tell) -> Task:
    started = monotonic()
    task = build_task(*sources[:2])
    for claims in sources[2:]:
        task = claim(task, claims.text, claims.name)
    tell({"load_seconds": monotonic() - started})
    return task


@collector_paused()
def _compile(run: Record, task: Task, tell: Tell) -> Encoded:
    assert run.level is not None and run.k is not None
    exact = run.mode == "exact"
    to_cnf = not run.solver or pick_solver(run.solver).takes_instances
    started = monotonic()
    needs = Keeps.EVERY_LENGTH if exact else Keeps.SHORTEST
    phases: list[Phase] = []
    settings = Settings(ENCODINGS.get(run.encoding), run.level, run.passes, needs)
    driver = Driver(task, settings, phases.append)
    encoded = driver.encode(run.k, exact, to_cnf=to_cnf)
    warnings = (warning for phase in phases for warning in phase.warnings)
    message = "\n".join((*warnings, *trust_caveats(encoded.trusted)))
    tell({"compile_seconds": monotonic() - started, "message": message})
    return encoded


def _format(run: Record) -> str:
    if run.solver:
        return pick_solver(run.solver).format
    return "qdimacs" if has_forall(run.encoding) else "dimacs"
