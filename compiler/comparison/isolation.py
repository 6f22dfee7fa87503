"""Performing one run in child processes, and turning every way it can end into a record."""

import gc
import importlib
import os
import platform
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import TypeAlias

from qbfc._version import VERSION
from qbfc.backends.solvers.catalogue import find_preprocessor
from qbfc.backends.solvers.solver import package_version
from qbfc.comparison import measuring
from qbfc.comparison.measuring import MEGABYTE, Fields, FieldSetter, Limits, Sources
from qbfc.comparison.record import DECIMALS, SIZE_FIELDS, BoundRecord, Record
from qbfc.frontends.pddl import parse_task
from qbfc.ir.diagnostics import InputError, LimitError, QbfcError, UsageError
from qbfc.pipeline.registry import CATALOGUES, GivenObjects, Plugin
from qbfc.pipeline.solver_choice import BDD_SOLVER, pick_solver
from qbfc.processes.children import Setup, may_fork
from qbfc.processes.supervisor import Ending, Supervisor, WorkerDied

_Measurement: TypeAlias = Callable[[Record, Sources, FieldSetter], None]
"""One of the kinds of run in `measuring`."""

_SIZING_SECONDS = 5.0
"""For the formula after a search. Its size is an extra, and must not hold up the sweep."""
_GRACE_SECONDS = 1.0
"""For a search that has reached its time limit to stop and report."""
_SPAWNING_SECONDS = 5.0
"""For the workers of a search to start, where each may be a new Python."""
_SEARCH_PROCESSES = 3
"""The run, and its two forks: the search's worker and guardian. Shared pages count in each."""
_LIBRARIES = ("numpy", "python-sat", "oxidd", "pyqbf")


@dataclass(frozen=True)
class PackedRun:
    """A run with the text of all its files, so that it can be sent to another machine."""

    settings: Record
    sources: Sources
    plugins: tuple[Plugin | GivenObjects, ...]
    with_sizes: bool


def perform(run: PackedRun) -> Record:
    """Do the run, in child processes, and return its record."""
    settings = replace(run.settings, machine=_machine(), versions=_versions())
    if settings.qbfc != VERSION:
        message = f"the worker has qbfc {VERSION}, not {settings.qbfc}"
        return replace(settings, status="error", message=message)
    if may_fork():
        _warm_up()
    limits = Limits.of(settings)

    if not settings.solver:
        return _measure(run, settings, measuring.size, limits)

    if settings.k is not None:
        record = _measure(run, settings, measuring.decide, limits)
        was_compiled = record.compile_seconds is not None
        return _with_sizes(run, record, settings.k, limits) if was_compiled else record

    record = _measure(run, settings, measuring.search, _backstop(limits))
    last_bound = record.refuted_up_to if record.length is None else record.length
    if last_bound is None or settings.solver == BDD_SOLVER:
        return record
    return _with_sizes(run, record, last_bound, limits._replace(seconds=_SIZING_SECONDS))


def _backstop(limits: Limits) -> Limits:
    """Loosen the limits for a search, which enforces them itself, as in `qbfc solve`.

    The loose limits are there to stop a loading that runs away before the search begins.
    """
    import psutil

    seconds, megabytes = limits
    if seconds is not None:
        seconds += _GRACE_SECONDS if may_fork() else _GRACE_SECONDS + _SPAWNING_SECONDS
    if megabytes is not None:
        # Each of the run's processes may also count all that it inherits from this one.
        inherited_megabytes = psutil.Process().memory_info().rss / MEGABYTE
        megabytes = _SEARCH_PROCESSES * (megabytes + inherited_megabytes)
    return Limits(seconds, megabytes)


def _with_sizes(run: PackedRun, record: Record, bound: int, limits: Limits) -> Record:
    """Add the formula's sizes. Compiling once more keeps that out of the run's time and memory."""
    if not run.with_sizes or record.has_failed:
        return record
    sized = _measure(run, replace(run.settings, k=bound), measuring.size, limits)
    return replace(record, **{name: getattr(sized, name) for name in SIZE_FIELDS})


def _measure(run: PackedRun, settings: Record, measurement: _Measurement, limits: Limits) -> Record:
    work = partial(_measure_in_child, run, settings, measurement)
    return isolated(settings, work, limits, setup=_warm_up)


def _measure_in_child(
    run: PackedRun, settings: Record, measurement: _Measurement, report: FieldSetter
) -> None:
    # Collecting the parent's objects would copy their pages, at this run's expense.
    gc.freeze()
    for plugin in run.plugins:
        plugin.load()
    if measurement is not measuring.size:
        report(_tool_versions(settings.solver, settings.preprocessor))
    measurement(settings, run.sources, report)


@cache
def _warm_up() -> None:
    """Pay once for what each run would pay on first use: imports, the grammar, the registry."""
    for module in ("psutil", "pysat.solvers", "qbfc.search.strategies.by_bdds"):
        importlib.import_module(module)
    # An installed plug-in that is broken is reported by the run that looks for it.
    with suppress(UsageError):
        for catalogue in CATALOGUES:
            catalogue.all()
    parse_task("(define (domain d))", "(define (problem p) (:domain d) (:init) (:goal (and)))")


def isolated(
    settings: Record,
    work: Callable[[FieldSetter], None],
    limits: Limits,
    setup: Setup | None = None,
) -> Record:
    """Do the work under the limits, and return the settings with what it has reported.

    Unless the work reports its time and memory itself, they are those of all its processes.
    A new Python runs `setup` first, outside the limits.
    """
    fields: Fields = {}
    bounds: dict[tuple[str, int], BoundRecord] = {}
    most_bytes = None if limits.megabytes is None else int(limits.megabytes * MEGABYTE)
    with Supervisor[Fields]([work], limits.seconds, most_bytes, setup) as supervisor:
        try:
            for _, reported in supervisor:
                fields.update(reported)
                if entry := fields.pop("bound", None):
                    bounds[entry.strategy, entry.k] = entry
        except QbfcError as error:
            fields.update(failure_fields(error))
        fields.setdefault("seconds", supervisor.seconds)
    if supervisor.ending == Ending.INTERRUPTED:
        raise KeyboardInterrupt
    if "status" not in fields:
        fields.update(status="limit", limit=str(supervisor.ending))
    fields.setdefault("peak_megabytes", supervisor.peak_memory / MEGABYTE or None)
    if bounds:
        fields["bounds"] = tuple(BoundRecord(**_rounded(vars(each))) for each in bounds.values())
        for name in ("calls", "recovery_calls", "recovery_seconds"):
            fields[name] = sum(getattr(each, name) for each in bounds.values())
    return replace(settings, **_rounded(fields))


def failure_fields(error: QbfcError) -> Fields:
    """Describe how a run ended that raised this error."""
    if isinstance(error, WorkerDied) and error.is_out_of_memory:
        return {"status": "limit", "limit": "memory"}
    if isinstance(error, LimitError):
        return {"status": "limit", "limit": "size", "message": str(error)}
    status = "bad-input" if isinstance(error, InputError) else "error"
    return {"status": status, "message": str(error)}


def _rounded(fields: Fields) -> Fields:
    return {
        name: round(value, DECIMALS) if isinstance(value, float) else value
        for name, value in fields.items()
    }


@cache
def _machine() -> str:
    """Describe the hardware and system. The host's name is left out, as results get published."""
    import psutil

    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        # On Linux, `platform` knows only the architecture.
        match = re.search(r"model name\s*: (?P<model>.*)", Path("/proc/cpuinfo").read_text())
        if match:
            processor = match["model"]
    gigabytes = psutil.virtual_memory().total / 2**30
    return f"{processor}, {os.cpu_count()} cores, {gigabytes:.0f} GB, {platform.system()}"


@cache
def _versions() -> str:
    """List the versions of Python and of the installed libraries that affect the times."""
    releases = [f"Python {platform.python_version()}", *map(package_version, _LIBRARIES)]
    return ", ".join(filter(None, releases))


def _tool_versions(solver: str, preprocessor: str) -> dict[str, str]:
    """The fields of a record that give the versions of its solver and its preprocessor."""
    if solver == BDD_SOLVER:
        return {"solver_version": package_version("oxidd")}
    return {
        "solver_version": pick_solver(solver).version() if solver else "",
        "preprocessor_version": find_preprocessor(preprocessor).version() if preprocessor else "",
    }
