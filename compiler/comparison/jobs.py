"""Performing one run. A job holds all that it needs, so it can be sent to another machine."""

import gc
import importlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TypeAlias

from qbfc._version import VERSION
from qbfc.comparison import measuring
from qbfc.comparison.isolation import MEGABYTE, Limits, Report, isolated
from qbfc.comparison.measuring import Sources
from qbfc.comparison.record import SIZE_FIELDS, Record, machine, tool_versions, versions
from qbfc.frontends.pddl import parse_task
from qbfc.ir.diagnostics import UsageError
from qbfc.pipeline.registry import CATALOGUES, GivenObjects, Plugin
from qbfc.pipeline.solver_choice import BDD_SOLVER
from qbfc.processes.children import may_fork

_Measurement: TypeAlias = Callable[[Record, Sources, Report], None]
"""One of the kinds of run in `measuring`."""

_SIZING_SECONDS = 5.0
"""For the formula after a search. Its size is an extra, and must not hold up the sweep."""
_GRACE_SECONDS = 1.0
"""For a search that has reached its time limit to stop and report."""
_SPAWNING_SECONDS = 5.0
"""For the workers of a search to start, where each may be a new Python."""
_SEARCH_PROCESSES = 3
"""The run, and its two forks: the search's worker and guardian. Shared pages count in each."""


@dataclass(frozen=True)
class Job:
    """A run with the text of all its files."""

    settings: Record
    sources: Sources
    plugins: tuple[Plugin | GivenObjects, ...]
    with_sizes: bool


def perform(job: Job) -> Record:
    """Do the run, in child processes, and return its record."""
    settings = replace(job.settings, machine=machine(), versions=versions())
    if settings.qbfc != VERSION:
        message = f"the worker has qbfc {VERSION}, not {settings.qbfc}"
        return replace(settings, status="error", message=message)
    if may_fork():
        _warm_up()
    limits = Limits.of(settings)

    if not settings.solver:
        return _measure(job, settings, measuring.size, limits)

    if settings.k is not None:
        record = _measure(job, settings, measuring.decide, limits)
        was_compiled = record.compile_seconds is not None
        return _with_sizes(job, record, settings.k, limits) if was_compiled else record

    record = _measure(job, settings, measuring.search, _backstop(limits))
    last_bound = record.refuted_up_to if record.length is None else record.length
    if last_bound is None or settings.solver == BDD_SOLVER:
        return record
    return _with_sizes(job, record, last_bound, limits._replace(seconds=_SIZING_SECONDS))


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


def _with_sizes(job: Job, record: Record, bound: int, limits: Limits) -> Record:
    """Add the formula's sizes. Compiling once more keeps that out of the run's time and memory."""
    if not job.with_sizes or record.has_failed:
        return record
    sized = _measure(job, replace(job.settings, k=bound), measuring.size, limits)
    return replace(record, **{name: getattr(sized, name) for name in SIZE_FIELDS})


def _measure(job: Job, settings: Record, measurement: _Measurement, limits: Limits) -> Record:
    work = partial(_measure_in_child, job, settings, measurement)
    return isolated(settings, work, limits, setup=_warm_up)


def _measure_in_child(
    job: Job, settings: Record, measurement: _Measurement, report: Report
) -> None:
    # Collecting the parent's objects would copy their pages, at this run's expense.
    gc.freeze()
    for plugin in job.plugins:
        plugin.load()
    if measurement is not measuring.size:
        report(tool_versions(settings.solver, settings.preprocessor))
    measurement(settings, job.sources, report)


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
