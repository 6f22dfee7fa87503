"""The progress of `qbfc compare`: a bar on a terminal, and a line for each run in a log."""

import time
from datetime import timedelta

from qbfc.cli.streams import has_status_line, note, set_status_line
from qbfc.comparison.record import Record
from qbfc.comparison.sweep import Progress
from qbfc.ir.diagnostics import printable

_BAR_WIDTH = 24
"""In characters, which leaves room for the last run's name on a terminal of 80."""


class ProgressDisplay(Progress):
    """Shows on stderr how far a sweep is."""

    def begin(self, total: int, resumed: int) -> None:
        self._total = total
        self._resumed = resumed
        self._done = resumed
        self._started_at = time.monotonic()
        if resumed:
            note(f"resuming: {resumed} of {total} runs are in the results file")
        if has_status_line():
            set_status_line(self._bar())

    def advance(self, record: Record) -> None:
        self._done += 1
        bound = "" if record.k is None else f", k = {record.k}"
        outcome = printable(f"{record.task}, {record.configuration}{bound}: {record.verdict}")
        if has_status_line():
            set_status_line(f"{self._bar()}, {self._time_left()} left  {outcome}")
        else:
            note(f"[{self._done}/{self._total}] {outcome}")

    def end(self) -> None:
        set_status_line("")

    def _bar(self) -> str:
        filled = "#" * (_BAR_WIDTH * self._done // self._total)
        return f"[{filled.ljust(_BAR_WIDTH, '-')}] {self._done}/{self._total}"

    def _time_left(self) -> timedelta:
        """Estimate it from the runs of this invocation, of which there is at least one."""
        seconds_per_run = (time.monotonic() - self._started_at) / (self._done - self._resumed)
        return timedelta(seconds=round(seconds_per_run * (self._total - self._done)))
