"""The results file: JSON Lines, appended to as runs end, and safe against a kill at any moment."""

import json
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import MISSING, asdict, fields
from typing import BinaryIO, get_type_hints

from qbfc.comparison.record import BOUNDS, SEARCHES, STATUSES, Record
from qbfc.ir.diagnostics import Diagnostic, InputError, UsageError

FORMAT, VERSION = "qbfc-compare", 1

_LINE_START = json.dumps({"format": FORMAT})[:-1].encode()
_TYPES = get_type_hints(Record)


class Journal:
    def __init__(self, file: BinaryIO, path: str) -> None:
        self._file = file
        file.seek(0)
        data = file.read()
        whole = _without_torn_line(data)
        self.records = _parse(whole, path)
        # Only now is the file known to be ours, and so safe to repair.
        file.truncate(len(whole))
        if whole and not whole.endswith(b"\n"):
            file.write(b"\n")

    def append(self, record: Record) -> None:
        line = json.dumps({"format": FORMAT, "version": VERSION, **asdict(record)})
        self._file.write(line.encode() + b"\n")
        self._file.flush()


@contextmanager
def open_journal(path: str) -> Iterator[Journal]:
    if os.path.exists(path) and not os.path.isfile(path):
        raise UsageError(f"cannot keep results in '{path}': it is not a regular file")
    try:
        file = open(path, "a+b")  # noqa: SIM115 (only errors in opening are the user's)
    except OSError as error:
        raise UsageError(f"cannot write '{path}': {error.strerror}") from None
    with file:
        _lock(file, path)
        yield Journal(file, path)


def read_journal(path: str) -> list[Record]:
    """The records so far; a sweep may still be writing the file."""
    try:
        with open(path, "rb") as file:
            return _parse(_without_torn_line(file.read()), path)
    except OSError as error:
        raise InputError(Diagnostic(f"cannot read the file: {error.strerror}", path)) from None


def _lock(file: BinaryIO, path: str) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        # Unlike flock, this lock is not inherited, so it ends with a killed sweep.
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise UsageError(f"another sweep is writing '{path}'") from None
    except OSError:
        pass  # Some network file systems have no locks.


def _without_torn_line(data: bytes) -> bytes:
    start = data.rfind(b"\n") + 1
    last = data[start:]
    try:
        json.loads(last)
    except ValueError:
        if _LINE_START.startswith(last[: len(_LINE_START)]):
            return data[:start]
    return data


def _parse(data: bytes, path: str) -> list[Record]:
    records = []
    for number, line in enumerate(data.split(b"\n"), 1):
        try:
            if line.strip():
                records.append(_record(line))
        except ValueError as error:
            raise InputError(Diagnostic(str(error), path, number)) from None
    return records


def _record(line: bytes) -> Record:
    try:
        stored = json.loads(line)
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError("this line is not a result of `qbfc compare`")
    if (version := stored.get("version")) != VERSION:
        raise ValueError(f"this result has version {version!r}, and this qbfc reads {VERSION}")
    values = {}
    for field in fields(Record):
        values[field.name] = value = stored.get(field.name, field.default)
        if value is MISSING or not _fits(value, _TYPES[field.name]):
            raise ValueError(f"the result's '{field.name}' is missing or damaged")
    record = Record(**values)
    if record.status not in STATUSES or record.mode not in (
        SEARCHES if record.k is None else BOUNDS
    ):
        raise ValueError("the result's 'status' or 'mode' is unknown")
    return record


def _fits(value: object, kind: type) -> bool:
    if isinstance(value, int | float) and not 0 <= value < math.inf:
        return False
    return isinstance(value, kind) or (isinstance(value, int) and isinstance(0.0, kind))
