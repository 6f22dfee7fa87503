"""A progress bar on a terminal, and a line for each run in a log."""

import shutil
import sys
import time
from datetime import timedelta

from qbfc.comparison.record import Record

_CLEAR_LINE = "\r\x1b[K"
_WIDTH = 24


def printable(text: str) -> str:
    """A name must not be able to break a line or steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class Progress:
    def __init__(self, total: int, resumed: int) -> None:
        self._total, self._resumed, self._done = total, resumed, resumed
        self._started = time.monotonic()
        if resumed:
            _show(f"resuming: {resumed} of {total} runs are in the results file\n")
        if sys.stderr.isatty():
            self._draw("")

    def advance(self, record: Record) -> None:
        self._done += 1
        bound = "" if record.k is None else f", k = {record.k}"
        news = printable(f"{record.task}, {record.configuration}{bound}: {record.verdict}")
        if sys.stderr.isatty():
            self._draw(news)
        else:
            _show(f"[{self._done}/{self._total}] {news}\n")

    def close(self) -> None:
        if sys.stderr.isatty():
            _show(_CLEAR_LINE)

    def _draw(self, news: str) -> None:
        bar = ("#" * (_WIDTH * self._done // self._total)).ljust(_WIDTH, "-")
        line = f"[{bar}] {self._done}/{self._total}"
        if fresh := self._done - self._resumed:
            left = (time.monotonic() - self._started) / fresh * (self._total - self._done)
            line += f", {timedelta(seconds=round(left))} left  {news}"
        _show(_CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1])


def _show(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)
