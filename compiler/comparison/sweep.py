"""Performing the runs that the results file lacks, and sharing them out among local cores."""

import tempfile
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

from qbfc.comparison.journal import open_journal
from qbfc.comparison.record import Record
from qbfc.comparison.tasks import TaskEntry
from qbfc.processes.supervisor import Ending, Supervisor


class Run(NamedTuple):
    """A run that is yet to be done."""

    settings: Record
    """Its record, so far without an outcome."""
    task: TaskEntry


Performer: TypeAlias = Callable[[Sequence[Run]], Generator[Record, None, None]]
"""Does runs, and yields their records as they end, in any order."""


class Progress:
    """Whoever follows a sweep as it goes. This one takes no notice."""

    def begin(self, total: int, resumed: int) -> None:
        """Learn how many runs there are, and how many of them the results file has already."""

    def advance(self, record: Record) -> None:
        """Learn of a run that has just ended."""

    def end(self) -> None:
        """Learn that no more runs will end."""


def sweep(
    runs: Sequence[Run],
    performer: Performer,
    progress: Progress,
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
    perform: Callable[[Run], Record], cores: int, runs: Sequence[Run]
) -> Generator[Record, None, None]:
    """Do as many runs at once as there are `cores`, and yield their records as they end."""
    if cores == 1:
        yield from map(perform, runs)
        return
    # Unlike the standard pools, a supervisor leaves no worker behind when the sweep is killed.
    worker = partial(_perform_unclaimed, perform, runs)
    with Supervisor[Record]([worker] * min(cores, len(runs))) as supervisor:
        for _, record in supervisor:
            yield record
    if supervisor.ending == Ending.INTERRUPTED:
        raise KeyboardInterrupt
    if supervisor.ending == Ending.MEMORY:
        raise MemoryError


def _perform_unclaimed(
    perform: Callable[[Run], Record], runs: Iterable[Run], send: Callable[[Record], None]
) -> None:
    """Go through all the runs, and do each that no other worker has claimed yet."""
    for index, run in enumerate(runs):
        try:
            # The workers share a temporary folder, in which only one can create this file.
            Path(tempfile.gettempdir(), f"run-{index}").touch(exist_ok=False)
        except FileExistsError:
            continue
        send(perform(run))
