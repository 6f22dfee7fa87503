"""The records as CSV, with a row for each run and a column for each field."""

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import asdict, fields

from qbfc.comparison.record import Record
from qbfc.ir.diagnostics import printable

_SPECIAL_STARTS = ("=", "+", "-", "@", "'")
"""A spreadsheet runs a cell that starts with one of the first four, and swallows the fifth."""


def csv_text(records: Sequence[Record]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(field.name for field in fields(Record))
    for record in records:
        writer.writerow(map(_cell, asdict(record).values()))
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return json.dumps(value)
    if not isinstance(value, str):
        return value
    if value.lstrip().startswith(_SPECIAL_STARTS):
        return f"'{printable(value)}"  # After an apostrophe, a cell is text.
    return printable(value)
