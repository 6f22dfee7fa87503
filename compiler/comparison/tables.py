"""The tables that the terminal and the HTML report share, and the CSV."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import astuple, fields
from statistics import median_low
from typing import NamedTuple, TypeVar

from qbfc.comparison.record import FAILURES, Record
from qbfc.ir.diagnostics import printable

Key = TypeVar("Key", bound=Hashable)

_Cell = str | int | float | None
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_numeric: Sequence[bool]

    @classmethod
    def of(cls, rows: Sequence[dict[str, _Cell]]) -> "Table":
        """Without the columns that are empty throughout."""
        header = [name for name in rows[0] if any(row[name] not in (None, "") for row in rows)]
        is_numeric = [not any(isinstance(row[name], str) for row in rows) for name in header]
        return cls(header, [[_text(row[name]) for name in header] for row in rows], is_numeric)

    def lines(self) -> Iterator[str]:
        rows = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            cells = zip(row, widths, self.is_numeric, strict=True)
            yield "  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells).rstrip()


def grouped(records: Iterable[Record], key: Callable[[Record], Key]) -> dict[Key, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return dict(groups)


def run_table(records: Sequence[Record]) -> Table:
    return Table.of(
        [
            {
                "task": record.task,
                "k": record.k,
                "configuration": record.configuration,
                "verdict": record.verdict + " (maybe not shortest)" * (record.shortest is False),
                "length": record.length,
                "refuted": record.refuted_up_to,
                "variables": record.variables,
                "clauses": record.clauses,
                "gates": record.gates,
                "bytes": record.bytes,
                "compile s": record.compile_seconds,
                "solve s": record.solve_seconds,
                "total s": record.seconds,
                "peak MB": record.peak_megabytes and round(record.peak_megabytes),
            }
            for record in records
        ]
    )


def summary_table(records: Sequence[Record], by_family: bool) -> Table:
    rows = []
    for family, members in grouped(records, lambda r: r.family if by_family else "").items():
        configurations = grouped(members, lambda record: record.configuration)
        # Sizes compare only on formulas that all have: the largest are the ones that go missing.
        having = Counter((r.task, r.sized_at) for r in members if r.clauses is not None)
        takers = len({r.configuration for r in members if r.clauses is not None})
        for configuration, own in configurations.items():
            sizes = [r.clauses for r in own if r.clauses and having[r.task, r.sized_at] >= takers]
            row: dict[str, _Cell] = {
                "family": family,
                "configuration": configuration,
                "runs": len(own),
                "done": sum(record.is_done for record in own),
                "limit": sum(record.status == "limit" for record in own),
                "failed": sum(record.status in FAILURES for record in own) or None,
                "total s": sum((record.seconds or 0 for record in own), 0.0),
                "median clauses": median_low(sizes) if sizes else None,
                "peak MB": round(max(record.peak_megabytes or 0 for record in own)) or None,
            }
            rows.append(row)
    return Table.of(rows)


def csv_text(records: Sequence[Record]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(field.name for field in fields(Record))
    writer.writerows(map(_csv_cell, astuple(record)) for record in records)
    return text.getvalue()


def _csv_cell(value: _Cell) -> _Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    # A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
    return "'" * value.lstrip().startswith(_FORMULA_STARTS) + printable(value)


def _text(value: _Cell) -> str:
    if isinstance(value, str):
        return printable(value)
    return "" if value is None else f"{value:,.2f}" if isinstance(value, float) else f"{value:,}"
