"""A progress bar on a terminal, and a line for each run in a log."""

import shutil
import sys
import time
from datetime import timedelta

from qbfc.cli.streams import CLEAR_LINE, note
from qbfc.comparison.record import Record
from qbfc.ir.diagnostics import printable

_WIDTH = 24


class Progress:
    def __init__(self, total: int, resumed: int) -> None:
        self._total, self._resumed, self._done = total, resumed, resumed
        self._started = time.monotonic()
        if resumed:
            note(f"resuming: {resumed} of {total} runs are in the results file")
        if sys.stderr.isatty():
            self._draw("")

    def advance(self, record: Record) -> None:
        self._done += 1
        bound = "" if record.k is None else f", k = {record.k}"
        news = printable(f"{record.task}, {record.configuration}{bound}: {record.verdict}")
        if sys.stderr.isatty():
            self._draw(news)
        else:
            note(f"[{self._done}/{self._total}] {news}")

    def close(self) -> None:
        if sys.stderr.isatty():
            note(CLEAR_LINE, end="")

    def _draw(self, news: str) -> None:
        bar = ("#" * (_WIDTH * self._done // self._total)).ljust(_WIDTH, "-")
        line = f"[{bar}] {self._done}/{self._total}"
        if fresh := self._done - self._resumed:
            left = (time.monotonic() - self._started) / fresh * (self._total - self._done)
            line += f", {timedelta(seconds=round(left))} left  {news}"
        note(CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1], end="")
