"""The tables that the terminal and the HTML report share, and the CSV."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import astuple, fields
from statistics import fmean, median
from typing import NamedTuple, TypeVar

from qbfc.comparison.record import FAILURES, Record
from qbfc.ir.diagnostics import printable

Key = TypeVar("Key", bound=Hashable)

_Cell = str | int | float | None
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


NOTHING = "-"
"""Stands where a run has no such figure."""


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_numeric: Sequence[bool]
    keys: int = 1
    """How many of the first columns say what a row is about."""
    best: Collection[tuple[int, int]] = ()
    """The row and column of each cell to mark."""

    @classmethod
    def of(cls, rows: Sequence[dict[str, _Cell]], last_key: str) -> "Table":
        """Without the columns that are empty throughout."""
        header = [name for name in rows[0] if any(row[name] not in (None, "") for row in rows)]
        is_numeric = [not any(isinstance(row[name], str) for row in rows) for name in header]
        texts = [[_text(row[name]) for name in header] for row in rows]
        return cls(header, texts, is_numeric, header.index(last_key) + 1)

    def marked(self, plain: Callable[[str], str], best: Callable[[str], str]) -> list[list[str]]:
        """The header and the rows, with each cell spelled by one of the two functions."""
        return [
            [
                best(plain(c)) if (row, column) in self.best else plain(c)
                for column, c in enumerate(cells)
            ]
            for row, cells in enumerate([self.header, *self.rows], -1)
        ]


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
                "cost": record.cost if record.cheapest is not None else None,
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
        ],
        "configuration",
    )


def summary_table(records: Sequence[Record], by_family: bool) -> Table:
    rows, has_failures = [], any(record.status in FAILURES for record in records)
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
                "failed": sum(r.status in FAILURES for r in own) if has_failures else None,
                "total s": sum((record.seconds or 0 for record in own), 0.0),
                "PAR-2": _par2(own),
                "median s": median(times)
                if (times := [r.seconds or 0.0 for r in own if r.is_done])
                else None,
                "median clauses": _whole(median(sizes)) if sizes else None,
                "peak MB": round(max(record.peak_megabytes or 0 for record in own)) or None,
            }
            rows.append(row)
    return Table.of(rows, "configuration")


def coverage_table(records: Sequence[Record]) -> Table:
    """The runs done, by family and configuration. The best of each row are marked."""
    names = list(dict.fromkeys(record.configuration for record in records))
    families = [*grouped(records, lambda record: record.family).items(), ("total", records)]
    rows, best = [], set[tuple[int, int]]()
    for row, (family, members) in enumerate(families):
        runs = grouped(members, lambda record: record.configuration)
        done = [sum(r.is_done for r in runs[name]) if name in runs else None for name in names]
        most = max(filter(None, done), default=None)
        best |= {(row, n) for n, count in enumerate(done, 2) if most and count == most}
        rows.append(list(map(_text, (family, len({(r.task, r.k) for r in members}), *done))))
    count = "tasks" if all(record.k is None for record in records) else "formulas"
    header = ["family", count, *map(printable, names)]
    return Table(header, rows, [False, *[True] * (len(names) + 1)], 2, best if names[1:] else ())


def _par2(records: Sequence[Record]) -> float | None:
    """The mean time, with twice the limit for each run that is not done."""
    if not all(record.is_done or record.time_limit for record in records):
        return None
    return fmean((r.seconds or 0) if r.is_done else 2 * (r.time_limit or 0) for r in records)


def _whole(number: float) -> float:
    return int(number) if number == int(number) else number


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
        return printable(value) or NOTHING
    return (
        NOTHING if value is None else f"{value:,.2f}" if isinstance(value, float) else f"{value:,}"
    )
