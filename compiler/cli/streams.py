"""Standard output and error, whose reader may leave at any time without changing the outcome.

A command's result goes to stdout through `show`. All else is a *note*, and goes to stderr.
"""

import io
import os
import sys
from collections.abc import Callable, Iterable
from typing import TextIO

_CLEAR_LINE = "\r\x1b[K"

_notes_override: TextIO | None = None


def prepare() -> None:
    """Make sure that both streams exist, and that stdout gets the same bytes under every locale."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape", newline="\n")


def send_notes_to(descriptor: int) -> None:
    """Send all further notes to the user's real stderr, while `sys.stderr` is being held back."""
    global _notes_override
    _notes_override = os.fdopen(
        descriptor, "w", encoding=sys.stderr.encoding, errors="backslashreplace"
    )


def write(stream: TextIO, chunks: Iterable[str]) -> None:
    """Write and flush. If the stream fails, this and all later output is discarded."""
    # An error in making a chunk is no failure of the stream.
    for chunk in chunks:
        if not _succeeds(stream, stream.write, chunk):
            return
    _succeeds(stream, stream.flush)


def _succeeds(stream: TextIO, operation: Callable[..., object], *arguments: str) -> bool:
    """A failure is an error only if it loses a result that is still wanted, as on a full disk."""
    try:
        operation(*arguments)
    except OSError as error:
        # Python must not try the stream again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise OSError(f"cannot write to standard output: {error.strerror}") from error
        return False
    return True


def show(text: str, end: str = "\n") -> None:
    """Write a command's result, or a part of it."""
    write(sys.stdout, (text, end))


def note(text: str, end: str = "\n") -> None:
    """Write an error, a warning or a remark."""
    write(_notes(), (text, end))


def has_status_line() -> bool:
    """Tell whether notes go to a terminal, where a line can be overwritten."""
    return _notes().isatty()


def set_status_line(text: str) -> None:
    """On a terminal, replace the line that shows progress. An empty text removes it."""
    if has_status_line():
        from shutil import get_terminal_size

        # A line that wraps could not be cleared again.
        width = get_terminal_size().columns - 1
        note(_CLEAR_LINE + text[:width], end="")


def _notes() -> TextIO:
    return _notes_override or sys.stderr
