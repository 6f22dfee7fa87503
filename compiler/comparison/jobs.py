"""Performs one run. A job holds all that it needs, so it can be sent to another machine."""

import gc
import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

from qbfc._version import VERSION
from qbfc.comparison import measuring
from qbfc.comparison.isolation import Tell, isolated
from qbfc.comparison.provenance import machine, versions
from qbfc.comparison.record import FAILURES, SIZES, Record
from qbfc.frontends.pddl import parse_task
from qbfc.pipeline.registry import CATALOGUES, Plugin
from qbfc.pipeline.solver_choice import BDD_SOLVER
from qbfc.processes.children import may_fork

_SIZING_SECONDS = 5.0
_GRACE_SECONDS = 1.0
_COPIES = 3
"""A search's worker and guardian are forks of the run, so their shared pages count this often."""


@dataclass(frozen=True)
class Job:
    blank: Record
    sources: measuring.Sources
    plugins: tuple[Plugin, ...]
    with_sizes: bool


def perform(job: Job) -> Record:
    blank = replace(job.blank, machine=machine(), versions=versions())
    if blank.qbfc != VERSION:
        message = f"the worker has qbfc {VERSION}, not {blank.qbfc}"
        return replace(blank, status="error", message=message)
    if may_fork():
        _warm_up()
    seconds, megabytes = blank.time_limit, blank.memory_limit
    if not blank.solver:
        return _isolated(job, blank, measuring.size, seconds, megabytes)
    if blank.k is not None:
        record = _isolated(job, blank, measuring.decide, seconds, megabytes)
        return _with_sizes(job, record, record.compile_seconds is not None, blank.k, seconds)
    # The search enforces the limits itself, as in `qbfc solve`. These stop a runaway loading.
    backstops = seconds and seconds + _GRACE_SECONDS, megabytes and megabytes * _COPIES
    record = _isolated(job, blank, measuring.search, *backstops)
    if blank.solver == BDD_SOLVER:
        return record
    last = record.refuted_up_to if record.length is None else record.length
    return _with_sizes(job, record, last is not None, last, _SIZING_SECONDS)


def _with_sizes(
    job: Job, record: Record, has_formula: bool, k: int | None, seconds: float | None
) -> Record:
    """Compiles once more, so that measuring adds nothing to the run's time and memory."""
    if not (job.with_sizes and has_formula) or record.status in FAILURES:
        return record
    sized = _isolated(job, replace(job.blank, k=k), measuring.size, seconds, record.memory_limit)
    return replace(record, **{name: getattr(sized, name) for name in SIZES})


def _isolated(
    job: Job,
    blank: Record,
    measure: Callable[[Record, measuring.Sources, Tell], None],
    seconds: float | None,
    megabytes: float | None,
) -> Record:
    return isolated(blank, partial(_in_child, job, partial(measure, blank)), seconds, megabytes)


def _in_child(job: Job, measure: Callable[[measuring.Sources, Tell], None], tell: Tell) -> None:
    # Collecting the parent's objects would copy their pages, at this run's expense.
    gc.freeze()
    _warm_up()
    for plugin in job.plugins:
        plugin.load()
    measure(job.sources, tell)


@cache
def _warm_up() -> None:
    """Pay once for what each run would pay on first use: imports, the grammar, the registry."""
    for module in ("psutil", "pysat.solvers", "qbfc.search.strategies.by_bdds"):
        importlib.import_module(module)
    for catalogue in CATALOGUES:
        catalogue.all()
    parse_task("(define (domain d))", "(define (problem p) (:domain d) (:init) (:goal (and)))")
