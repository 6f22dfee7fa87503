"""Performs the runs that the results file lacks, on this machine's cores."""

import tempfile
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

from qbfc.comparison.journal import open_journal
from qbfc.comparison.progress import Progress
from qbfc.comparison.record import FAILURES, Record
from qbfc.comparison.tasks import Entry
from qbfc.processes.supervisor import Ending, Supervisor


class Run(NamedTuple):
    blank: Record
    entry: Entry


Performer: TypeAlias = Callable[[Sequence[Run]], Generator[Record, None, None]]
"""Gives the runs' records as they end, in any order."""


def sweep(
    runs: Sequence[Run], performer: Performer, results: str | None = None, redo: bool = False
) -> list[Record]:
    """The records in the order of the runs. After Ctrl-C some are missing."""
    with ExitStack() as stack:
        journal = stack.enter_context(open_journal(results)) if results else None
        stored = journal.records if journal and not redo else []
        # A failure may be the machine's fault, so it gets another try.
        known = {record.id: record for record in stored if record.status not in FAILURES}
        pending = [run for run in runs if run.blank.id not in known]
        progress = stack.enter_context(closing(Progress(len(runs), len(runs) - len(pending))))
        try:
            for record in stack.enter_context(closing(performer(pending))) if pending else ():
                if journal:
                    journal.append(record)
                known[record.id] = record
                progress.advance(record)
        except KeyboardInterrupt:
            pass
    return [
        replace(
            known[b.id],
            family=b.family,
            configuration=b.configuration,
            expected=b.expected,
            least_cost=b.least_cost,
        )
        for b, _ in runs
        if b.id in known
    ]


def on_cores(
    perform: Callable[[Run], Record], jobs: int, runs: Sequence[Run]
) -> Generator[Record, None, None]:
    if jobs == 1:
        yield from map(perform, runs)
        return
    # Unlike the standard pools, a supervisor leaves no worker behind when the sweep is killed.
    worker = partial(_take_runs, perform, runs)
    with Supervisor[Record]([worker] * min(jobs, len(runs))) as supervisor:
        yield from (record for _, record in supervisor)
    if supervisor.ending == Ending.INTERRUPTED:
        raise KeyboardInterrupt
    if supervisor.ending == Ending.MEMORY:
        raise MemoryError


def _take_runs(
    perform: Callable[[Run], Record], runs: Sequence[Run], send: Callable[[Record], None]
) -> None:
    for place, run in enumerate(runs):
        try:
            # The workers share a temporary folder, in which only one can create this file.
            Path(tempfile.gettempdir(), f"run-{place}").touch(exist_ok=False)
        except FileExistsError:
            continue
        send(perform(run))
