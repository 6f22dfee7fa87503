"""The results file: JSON Lines, appended to as runs end, and safe against a kill at any moment.

A kill can tear only the last line. Readers skip such a line, and the next writer cuts it off.
Any other damage is an error, and the file is then left alone, since it may not be ours at all.
"""

import json
import math
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import MISSING, asdict, fields
from typing import Any, BinaryIO, TypeVar, get_type_hints

from qbfc.comparison.record import BOUND_MODES, SEARCH_MODES, STATUSES, BoundRecord, Record
from qbfc.frontends.folders import natural
from qbfc.ir.diagnostics import Diagnostic, InputError, UsageError

FORMAT = "qbfc-compare"
VERSION = 1

_LINE_START = json.dumps({"format": FORMAT}).removesuffix("}").encode()
"""How every line that we write begins."""
_FIELD_TYPES = {kind: get_type_hints(kind) for kind in (Record, BoundRecord)}
_Stored = TypeVar("_Stored", Record, BoundRecord)


class Journal:
    """A results file that is open for appending. `records` are those that it held before."""

    def __init__(self, file: BinaryIO, path: str) -> None:
        self._file = file
        file.seek(0)
        intact = _without_torn_line(file.read())
        self.records = _parse(intact, path)
        # Only now is the file known to be ours, and so safe to repair.
        file.truncate(len(intact))
        if intact and not intact.endswith(b"\n"):
            file.write(b"\n")

    def append(self, record: Record) -> None:
        line = json.dumps({"format": FORMAT, "version": VERSION, **asdict(record)})
        self._file.write(line.encode() + b"\n")
        self._file.flush()


@contextmanager
def open_journal(path: str) -> Iterator[Journal]:
    """Open or create a results file, and keep other sweeps from writing it meanwhile."""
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
    """Read the records so far. A sweep may still be writing the file."""
    try:
        with open(path, "rb") as file:
            return _parse(_without_torn_line(file.read()), path)
    except OSError as error:
        raise InputError(Diagnostic(f"cannot read the file: {error.strerror}", path)) from None


def latest_records(paths: Sequence[str], select: re.Pattern[str] | None) -> list[Record]:
    """Read results files for a report, keeping the tasks whose name matches `select`.

    Where a run was repeated, say with another limit or an edited task, the latest counts.
    """
    latest = {}
    for path in paths:
        for record in read_journal(path):
            if select is None or select.search(record.task):
                latest[record.task, record.configuration, record.k] = record
    # The order in a file is that in which the runs happened to end.
    return sorted(
        latest.values(),
        key=lambda record: (natural(record.task), record.k or 0, record.configuration),
    )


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
    """Drop the last line if it is unfinished JSON that begins as our lines do."""
    _, _, last_line = data.rpartition(b"\n")
    try:
        json.loads(last_line)
    except ValueError:
        if last_line.startswith(_LINE_START) or _LINE_START.startswith(last_line):
            return data.removesuffix(last_line)
    return data


def _parse(data: bytes, path: str) -> list[Record]:
    records = []
    for line_number, line in enumerate(data.split(b"\n"), start=1):
        if not line.strip():
            continue
        try:
            records.append(_parse_line(line))
        except ValueError as error:
            raise InputError(Diagnostic(str(error), path, line_number)) from None
    return records


def _parse_line(line: bytes) -> Record:
    """Read one record, or raise a ValueError that says what is wrong with it."""
    try:
        stored = json.loads(line)
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError("this line is not a result of `qbfc compare`")
    version = stored.get("version")
    if version != VERSION:
        raise ValueError(f"this result has version {version!r}, and this qbfc reads {VERSION}")

    record = _from_json(Record, stored)
    modes = SEARCH_MODES if record.k is None else BOUND_MODES
    if record.status not in STATUSES or record.mode not in modes:
        raise ValueError("the result's 'status' or 'mode' is unknown")
    return record


def _from_json(kind: type[_Stored], stored: dict[str, Any]) -> _Stored:
    values = {}
    for field in fields(kind):
        # A field that was added after the line was written takes its default.
        value = stored.get(field.name, field.default)
        if field.name == "bounds":
            is_valid = isinstance(value, list | tuple) and all(isinstance(x, dict) for x in value)
            value = is_valid and tuple(_from_json(BoundRecord, entry) for entry in value)
        else:
            is_valid = value is not MISSING and _is_valid(value, _FIELD_TYPES[kind][field.name])
        if not is_valid:
            raise ValueError(f"the result's '{field.name}' is missing or damaged")
        values[field.name] = value
    return kind(**values)


def _is_valid(value: object, field_type: type) -> bool:
    """Check a value against a field's type. Every number must be finite, and not negative."""
    if isinstance(value, int | float) and not 0 <= value < math.inf:
        return False
    if isinstance(value, int) and issubclass(float, field_type):
        return True  # JSON may write 2.0 as 2.
    return isinstance(value, field_type)
