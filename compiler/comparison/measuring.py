"""The three kinds of run, as seen from inside the child process: `size`, `decide` and `search`.

Each reports fields of its record as soon as it knows them, since a limit may kill it at any time.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any, NamedTuple, TypeAlias

from qbfc.api.arguments import policy_question
from qbfc.api.solving import search_request
from qbfc.api.tasks import claim
from qbfc.backends.formats import FORMATS, measure
from qbfc.backends.solvers.catalogue import find_preprocessor
from qbfc.comparison.configurations import WHOLE_SEARCHES, has_forall
from qbfc.comparison.record import BoundRecord, Record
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
from qbfc.pipeline.solver_choice import guarded_backend, pick_solver
from qbfc.pipeline.specification import build_pipeline, spec_of
from qbfc.processes.garbage import collector_paused
from qbfc.processes.trees import own_peak_memory
from qbfc.search.bounded.calls import SolverCall
from qbfc.search.bounded.compiling import GROUND_FOR_PROOFS
from qbfc.search.result import Result
from qbfc.search.running.search import Search

_LAST_COMPILING_PHASE = "to-encoding"
"""In a search, later phases alternate with the solver, and their time counts as solving."""
MEGABYTE = 2**20

Fields: TypeAlias = dict[str, Any]
"""Values for some fields of a record, by their names. `bound` sets one entry of `bounds`."""
FieldSetter: TypeAlias = Callable[[Fields], None]
"""Sets fields of the run's record. What is reported before a limit strikes is kept."""


class Limits(NamedTuple):
    """What a piece of work may take. None is no limit."""

    seconds: float | None
    megabytes: float | None

    @classmethod
    def of(cls, settings: Record) -> "Limits":
        return cls(settings.time_limit, settings.memory_limit)


class Sources(NamedTuple):
    """The text of a run's task."""

    domain: Source
    problem: Source
    invariants: Source | None


def size(run: Record, sources: Sources, report: FieldSetter) -> None:
    """Compile the formula for the run's bound, and measure it."""
    started_at = monotonic()
    encoded = _compile(run, _load(sources, report), report)
    seconds = monotonic() - started_at
    sizes = {**measure(encoded.circuit)._asdict(), "bytes": _file_size(run, encoded)}
    report({"status": "compiled", "seconds": seconds, "sized_at": run.k, **sizes})


def decide(run: Record, sources: Sources, report: FieldSetter) -> None:
    """Compile the formula for the run's bound, and ask the solver whether it is true."""
    started_at = monotonic()
    encoded = _compile(run, _load(sources, report), report)
    preprocessor = find_preprocessor(run.preprocessor) if run.preprocessor else None
    solver = pick_solver(run.solver)
    compiled_at = monotonic()
    answer = solver.answer(encoded, (), preprocessor)
    ended_at = monotonic()
    noun = "policy" if run.question else "plan"
    report(
        {
            "status": noun if answer.is_true else f"no-{noun}",
            "seconds": ended_at - started_at,
            "solve_seconds": ended_at - compiled_at,
            "bound": BoundRecord("", encoded.bound, calls=1, seconds=ended_at - compiled_at),
        }
    )


def search(run: Record, sources: Sources, report: FieldSetter) -> None:
    """Search for a plan as `qbfc solve` does, within what loading leaves of the limits."""
    started_at = monotonic()
    # What this process holds already is Python's or the host's, and is not charged to the run.
    bytes_at_start = own_peak_memory()
    task = _load(sources, report)
    loaded_at = monotonic()
    loading_megabytes = (own_peak_memory() - bytes_at_start) / MEGABYTE
    remaining = Limits(
        seconds=_less(run.time_limit, loaded_at - started_at),
        megabytes=_less(run.memory_limit, loading_megabytes),
    )

    result, seconds = _solve(run, task, remaining, report)
    if result.limit == "interrupted":
        raise QbfcError("the search was interrupted by a signal")
    report(
        {
            **_result_fields(result, run.mode),
            **_time_fields(result, seconds),
            "seconds": loaded_at - started_at + seconds,
            "peak_megabytes": own_peak_memory() / MEGABYTE or None,
        }
    )


def _less(limit: float | None, used: float) -> float | None:
    return None if limit is None else limit - used


def _solve(run: Record, task: Task, limits: Limits, report: FieldSetter) -> tuple[Result, float]:
    """Return the search's result, and its seconds without the start of its workers."""
    assert run.level is not None
    if limits.seconds is not None and limits.seconds <= 0:
        return Result("limit", limit="time"), 0
    if limits.megabytes is not None and limits.megabytes <= 0:
        return Result("limit", limit="memory"), 0
    request = search_request(
        task,
        time_limit=limits.seconds,
        memory_limit=limits.megabytes,
        solver=run.solver,
        preprocessor=run.preprocessor or None,
        encoding=run.encoding,
        level=run.level,
        passes=run.passes,
        satisficing=run.mode == "satisficing",
        cheapest=run.mode == "cheapest",
        **_question_options(run),
    )
    # A named solver is measured alone, without the provers of unsolvability beside it.
    request = replace(request, proves=run.solver in WHOLE_SEARCHES)
    main = GROUND_FOR_PROOFS if request.is_bdds_own_pipeline else request.main_settings
    _report_pipeline([request.transforming, main] if request.transforming else [main], report)
    searching = Search(request, on_call=partial(_report_call, {}, report))
    for _ in searching.findings():
        result = searching.status.result()
        if result.status != "unsolvable":
            report({"refuted_up_to": result.refuted_up_to})
    return searching.status.result(), searching.seconds


def _question_options(run: Record) -> dict[str, Any]:
    return {
        "policy": run.question == "policy",
        "strong": run.question == "strong",
        "opponent": run.opponent or None,
    }


def _report_pipeline(stages: list[Settings], report: FieldSetter) -> None:
    pipelines = (build_pipeline(s.level, s.passes, s.encoding, s.needs) for s in stages)
    report({"pipeline": ",".join(spec_of(each) for passes in pipelines for each in passes)})


def _report_call(
    so_far: dict[tuple[str, int], BoundRecord], report: FieldSetter, strategy: str, call: SolverCall
) -> None:
    key = strategy, call.bound
    entry = so_far.get(key) or BoundRecord(*key)
    if call.is_recovery:
        seconds = entry.recovery_seconds + call.seconds
        entry = replace(entry, recovery_calls=entry.recovery_calls + 1, recovery_seconds=seconds)
    else:
        calls = entry.calls + (not call.is_continued)
        entry = replace(entry, calls=calls, seconds=entry.seconds + call.seconds)
    so_far[key] = entry
    report({"bound": entry})


def _result_fields(result: Result, mode: str) -> Fields:
    notes = (result.message, *result.warnings, *trust_caveats(result.trusted))
    fields: Fields = {
        "status": result.status,
        "limit": result.limit or "",
        "message": "\n".join(filter(None, notes)),
        "refuted_up_to": result.refuted_up_to,
    }
    if result.plan is not None:
        fields["length"] = result.length
        fields["shortest"] = result.shortest
        if mode == "cheapest":
            fields["cheapest"] = result.cheapest
    if result.policy is not None:
        fields["rules"] = len(result.policy.rules)
        if result.length is not None:
            fields["length"], fields["shortest"] = result.length, result.shortest
    if result.cost is not None:
        fields["cost"] = as_number(result.cost)
    return fields


def _time_fields(result: Result, seconds: float) -> Fields:
    """Split a search's seconds into compiling and solving, if compiling came to its end."""
    compiling = 0.0
    for phase in result.stats:
        compiling += phase.seconds
        if phase.name == _LAST_COMPILING_PHASE:
            return {"compile_seconds": compiling, "solve_seconds": max(seconds - compiling, 0)}
    return {}


def _load(sources: Sources, report: FieldSetter) -> Task:
    started_at = monotonic()
    task = build_task(sources.domain, sources.problem)
    if sources.invariants is not None:
        task = claim(task, sources.invariants.text, sources.invariants.name)
    report({"load_seconds": monotonic() - started_at})
    return task


@collector_paused()
def _compile(run: Record, task: Task, report: FieldSetter) -> Encoded:
    assert run.level is not None and run.k is not None
    exact = run.mode == "exact"
    must_keep = Keeps.EVERY_LENGTH if exact else Keeps.SOLVABILITY
    to_cnf = not run.solver or pick_solver(run.solver).takes_instances

    started_at = monotonic()
    phases: list[Phase] = []
    question = policy_question(task, **_question_options(run))
    encoding = ENCODINGS.get(run.encoding)
    settings = Settings(encoding, run.level, run.passes, must_keep, question=question)
    _report_pipeline([settings], report)
    encoded = Driver(task, settings, phases.append).encode(run.k, exact, to_cnf=to_cnf)
    warnings = [warning for phase in phases for warning in phase.warnings]
    message = "\n".join((*warnings, *trust_caveats(encoded.trusted)))
    report({"compile_seconds": monotonic() - started_at, "message": message})
    return encoded


def _file_size(run: Record, encoded: Encoded) -> int:
    """Count the bytes of the file that the run's solver would read, or else of (Q)DIMACS."""
    if run.solver:
        file_format = pick_solver(run.solver).format
    else:
        needs_forall = has_forall(run.encoding) or encoded.circuit.is_quantified
        file_format = "qdimacs" if needs_forall else "dimacs"
    if file_format in FORMATS:
        # Our own formats can be written without the variable map, which is no part of the formula.
        return sum(map(len, FORMATS[file_format](encoded.circuit).text()))
    return sum(map(len, guarded_backend(file_format).render(encoded)))
