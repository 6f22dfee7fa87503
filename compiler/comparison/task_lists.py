"""Reading a task list: a TSV or CSV file with a row for each task, as a spreadsheet may save it."""

import csv
import io
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qbfc.frontends.text import read_source
from qbfc.ir.diagnostics import Diagnostic, InputError

LIST_SUFFIXES = (".tsv", ".csv")

_DELIMITERS = "\t,;"
# A number may have a decimal comma. Three digits after a separator are refused where they could
# be thousands: 8.000 is eight thousand in many a locale, and so is 8,000 in others.
_LENGTH = re.compile(r"(?P<whole>[0-9]{1,9})([.,]00?)?")
_COST = re.compile(r"[0-9]{1,30}(\.[0-9]+|,[0-9]{1,2})?")


class ListedTask(NamedTuple):
    """One row. An optional column that is missing or empty gives an empty text, or None."""

    domain: Path
    problem: Path
    problem_as_written: str
    suite: str
    family: str
    shortest: int | None
    cheapest: float | None


def read_task_list(path: Path) -> list[ListedTask]:
    """Read the rows. The first line names the columns, and paths are relative to the list."""
    text = read_source(path).text
    first_line, _, _ = text.lstrip().partition("\n")
    delimiter = max(_DELIMITERS, key=first_line.count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
    try:
        if text.lower().startswith("sep="):
            next(reader)  # Excel may name the delimiter on a line of its own.
        rows = (row for row in reader if "".join(row).strip())
        header = [name.strip().lower() for name in next(rows, [])]
        if "domain" not in header or "problem" not in header:
            raise ValueError(
                "the first line must name 'domain' and 'problem', between tabs, commas or ';'"
            )
        return [_read_row(header, row, path.parent) for row in rows]
    except (ValueError, csv.Error) as error:
        line_number = max(reader.line_num, 1)
        raise InputError(Diagnostic(str(error), str(path), line_number)) from None


def _read_row(header: Sequence[str], row: Sequence[str], folder: Path) -> ListedTask:
    if len(row) > len(header):
        raise ValueError(f"this line has {len(row)} fields, and the first has {len(header)}")
    cells = dict(zip(header, map(str.strip, row), strict=False))
    for column in ("domain", "problem"):
        file_name = cells.get(column, "")
        if not os.path.isfile(folder / file_name):
            raise ValueError(f"the {column} {file_name!r} is not a file")
    return ListedTask(
        domain=folder / cells["domain"],
        problem=folder / cells["problem"],
        problem_as_written=cells["problem"],
        suite=cells.get("suite", ""),
        family=cells.get("family", ""),
        shortest=_read_length(cells.get("shortest", "")),
        cheapest=_read_cost(cells.get("cheapest", "")),
    )


def _read_length(cell: str) -> int | None:
    if not cell:
        return None
    match = _LENGTH.fullmatch(cell)
    if not match:
        raise ValueError(f"'shortest' must be a whole number or empty, not {cell!r}")
    return int(match["whole"])


def _read_cost(cell: str) -> float | None:
    if not cell:
        return None
    if not _COST.fullmatch(cell):
        raise ValueError(f"'cheapest' must be a number or empty, not {cell!r}")
    return float(cell.replace(",", "."))
