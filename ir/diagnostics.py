"""qbfc's errors, each with its exit code, and helpers for the wording of messages."""

import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import NamedTuple, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]

_EXCERPT_MARGIN = 80
"""Characters shown on either side of a fault. A generated file may be one line of megabytes."""


@dataclass(frozen=True)
class Diagnostic:
    """A message about a place in a file. Lines and columns count from 1."""

    message: str
    file: str
    line: int = 1
    column: int = 1
    source_line: str = ""
    severity: str = "error"

    def __str__(self) -> str:
        head = f"{self.file}:{self.line}:{self.column}: {self.severity}: {self.message}"
        if not self.source_line.strip():
            return head
        offset = self.column - 1
        start = max(0, offset - _EXCERPT_MARGIN)
        excerpt = blank_unprintable(self.source_line[start : start + 2 * _EXCERPT_MARGIN])
        caret = " " * (offset - start) + "^"
        return f"{head}\n  {excerpt.rstrip()}\n  {caret}"


class Place(NamedTuple):
    """An offset in a file's text. Its line is counted only if it is shown."""

    file: str
    text: str
    offset: int

    @property
    def line(self) -> int:
        return self.text.count("\n", 0, self.offset) + 1

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class QbfcError(Exception):
    """The base of every error that qbfc raises on purpose."""

    exit_code = 1


class VerificationError(QbfcError):
    """An IR is malformed, or a plan of ours is invalid: a fault in qbfc or in a plug-in."""


class SolverError(QbfcError):
    """A solver or preprocessor failed, or gave an answer that cannot be trusted."""


class UsageError(QbfcError):
    """The request makes no sense, whatever the files hold."""

    exit_code = 2


class InputError(QbfcError):
    """A file cannot be read as what it should be."""

    exit_code = 2

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class LimitError(QbfcError):
    """A time, memory or size limit was reached."""

    exit_code = 4


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suffix for a message about an unknown word; empty if nothing is close."""
    # Only a run that fails needs it.
    from difflib import get_close_matches

    close = get_close_matches(word, sorted(known), n=1)
    return f"; did you mean '{close[0]}'?" if close else ""


def require_known(kind: str, name: str, known: Collection[str]) -> None:
    """Raise a UsageError with a hint, unless the name is one of those known."""
    if name not in known:
        hint = did_you_mean(name, known) or f"; there are: {', '.join(known)}"
        raise UsageError(f"unknown {kind} '{name}'{hint}")


def printable(text: str) -> str:
    """The text with escapes for whatever could break a line or steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char).strip("'") for char in text)


def blank_unprintable(text: str) -> str:
    """The text with spaces for whatever `printable` would escape, so that columns stay put."""
    return "".join(char if char.isprintable() else " " for char in text)


def graphviz_label(*lines: str) -> str:
    """The lines as a label, in which Graphviz would expand backslash escapes and HTML entities."""
    escaped = (
        blank_unprintable(line).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
        for line in lines
    )
    return '"' + "\\n".join(escaped) + '"'


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "1 step" or "1,200 steps"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def require_extra(module: str, extra: str, purpose: str) -> None:
    """Raise a UsageError that says how to install the module, unless it is there."""
    if find_spec(module) is None:
        raise UsageError(
            f"{purpose} needs {module}: install qbfc[{extra}], "
            f"by `pip install '.[{extra}]'` in qbfc's checkout"
        )
