"""Performing the runs that the results file lacks, on local cores or on a Dask cluster."""

import logging
import tempfile
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from qbfc.comparison.experiment import PlannedRun
from qbfc.comparison.isolation import PackedRun, perform
from qbfc.comparison.journal import open_journal
from qbfc.comparison.record import Record
from qbfc.ir.diagnostics import QbfcError, UsageError, require_extra
from qbfc.processes.supervisor import Ending, Supervisor

Performer: TypeAlias = Callable[[Sequence[PlannedRun]], Generator[Record, None, None]]
"""Does runs, and yields their records as they end, in any order."""

# Dask is optional, so its classes cannot be named here.
_Client: TypeAlias = Any
_Future: TypeAlias = Any

_BACKLOG = 100
"""Runs submitted beyond one a thread. More would only fill the scheduler's memory with PDDL."""


class SweepProgress:
    """Whoever follows a sweep as it goes. This one only hands each record to a callback."""

    def __init__(self, callback: Callable[[Record], None] | None = None) -> None:
        self._callback = callback

    def begin(self, total: int, resumed: int) -> None:
        """Learn how many runs there are, and how many of them the results file has already."""

    def advance(self, record: Record) -> None:
        """Learn of a run that has just ended."""
        if self._callback:
            self._callback(record)

    def end(self) -> None:
        """Learn that no more runs will end."""


def sweep(
    runs: Sequence[PlannedRun],
    performer: Performer,
    progress: SweepProgress,
    results_path: str | None = None,
    *,
    redo: bool = False,
) -> list[Record]:
    """Return the runs' records in the order of the runs. After Ctrl-C some are missing.

    A run that is in the results file is not done again, unless `redo` is set.
    """
    with open_journal(results_path) if results_path else nullcontext() as journal:
        by_id = {}
        if journal and not redo:
            # A failure may be the machine's fault, so it gets another try.
            by_id = {record.id: record for record in journal.records if not record.has_failed}
        pending = [run for run in runs if run.settings.id not in by_id]
        progress.begin(total=len(runs), resumed=len(runs) - len(pending))
        try:
            if pending:
                with closing(performer(pending)) as records:
                    for record in records:
                        if journal:
                            journal.append(record)
                        by_id[record.id] = record
                        progress.advance(record)
        except KeyboardInterrupt:
            pass  # The runs so far are still worth a report.
        finally:
            progress.end()
    wanted = [run.settings for run in runs if run.settings.id in by_id]
    return [_brought_up_to_date(by_id[settings.id], settings) for settings in wanted]


def _brought_up_to_date(record: Record, settings: Record) -> Record:
    """Refresh the fields that are no part of a run's id, as the task list may have been edited."""
    return replace(
        record,
        family=settings.family,
        configuration=settings.configuration,
        expected=settings.expected,
        least_cost=settings.least_cost,
    )


def on_cores(
    do_run: Callable[[PlannedRun], Record], cores: int, runs: Sequence[PlannedRun]
) -> Generator[Record, None, None]:
    """Do as many runs at once as there are `cores`, and yield their records as they end."""
    if cores == 1:
        yield from map(do_run, runs)
        return
    # Unlike the standard pools, a supervisor leaves no worker behind when the sweep is killed.
    worker = partial(_perform_unclaimed, do_run, runs)
    with Supervisor[Record]([worker] * min(cores, len(runs))) as supervisor:
        for _, record in supervisor:
            yield record
    if supervisor.ending == Ending.INTERRUPTED:
        raise KeyboardInterrupt
    if supervisor.ending == Ending.MEMORY:
        raise MemoryError


def _perform_unclaimed(
    do_run: Callable[[PlannedRun], Record],
    runs: Iterable[PlannedRun],
    send: Callable[[Record], None],
) -> None:
    """Go through all the runs, and do each that no other worker has claimed yet."""
    for index, run in enumerate(runs):
        try:
            # The workers share a temporary folder, in which only one can create this file.
            Path(tempfile.gettempdir(), f"run-{index}").touch(exist_ok=False)
        except FileExistsError:
            continue
        send(do_run(run))


def on_cluster(
    pack: Callable[[PlannedRun], PackedRun | Record], address: str, runs: Sequence[PlannedRun]
) -> Generator[Record, None, None]:
    """Yield the runs' records as they end. `pack` gives a record if a run fails at once.

    A packed run carries its files, so no file system is shared.
    """
    client = _connect(address)
    from distributed import as_completed

    waiting = deque(runs)
    submitted: dict[_Future, Record] = {}
    completed = as_completed(loop=client.loop)

    def submit_more() -> Iterator[Record]:
        # Workers come and go, so their threads are counted each time.
        capacity = _BACKLOG + sum(client.nthreads().values())
        while waiting and len(submitted) < capacity:
            packed = pack(waiting.popleft())
            if isinstance(packed, Record):
                yield packed
                continue
            # Earlier runs get a higher priority, which keeps the sweep's order.
            future = client.submit(perform, packed, pure=False, priority=len(waiting))
            submitted[future] = packed.settings
            completed.add(future)

    with client:
        yield from submit_more()
        for future in completed:
            yield _record_of(future, submitted.pop(future), address)
            if waiting:
                yield from submit_more()


def _connect(address: str) -> _Client:
    require_extra("distributed", "dask", "--scheduler")
    from distributed import Client
    from distributed.comm import get_address_host_port

    # Dask would log a traceback for each fault that is reported here in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        # Check the address first: a client that is given a malformed one takes a minute to close.
        get_address_host_port(address)
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach the scheduler at '{address}': {error}") from None


def _record_of(future: _Future, settings: Record, address: str) -> Record:
    """Return a completed run's record, or else a record of its failure.

    Dask repeats the run of a worker that dies, and fails only one that keeps killing workers.
    """
    try:
        record: Record = future.result()
    except Exception as error:
        if future.cancelled():
            raise QbfcError(f"the scheduler at '{address}' is gone: {error}") from None
        return replace(settings, status="error", message=f"{type(error).__name__}: {error}")
    return record
