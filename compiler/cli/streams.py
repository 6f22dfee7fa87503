"""Standard output and error, whose reader may leave at any time without changing the outcome."""

import io
import os
import sys
from collections.abc import Iterable
from typing import TextIO

CLEAR_LINE = "\r\x1b[K"


def prepare() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The same bytes under every locale.
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape", newline="\n")


def write(stream: TextIO, chunks: Iterable[str]) -> None:
    try:
        stream.writelines(chunks)
        stream.flush()
    except BrokenPipeError:
        # Python must not try the pipe again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show(text: str, end: str = "\n") -> None:
    """A command's result."""
    write(sys.stdout, (text, end))


def note(text: str, end: str = "\n") -> None:
    """Anything else."""
    write(sys.stderr, (text, end))
