"""The report files that a comparison can write."""

import csv
import io
import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from typing import NamedTuple

from qbfc.backends.files import check_writable, write_atomically
from qbfc.comparison.contradictions import Contradiction
from qbfc.comparison.record import Record
from qbfc.comparison.reports.page import html_page
from qbfc.comparison.reports.table_formats import latex_lines, markdown_lines
from qbfc.comparison.reports.tables import coverage_table
from qbfc.ir.diagnostics import UsageError, printable
from qbfc.ir.extras import require_extra


class Outputs(NamedTuple):
    """The path of each report that is asked for. The fields are named as the options are."""

    csv: str | None = None
    html: str | None = None
    latex: str | None = None
    markdown: str | None = None
    plots: str | None = None
    """A folder."""

    def check(self, results_path: str | None, inputs: Sequence[str]) -> None:
        """Raise now any fault in the paths that would otherwise be found after the runs."""
        paths = [path for path in (results_path, *self) if path]
        if len(set(map(os.path.realpath, paths))) < len(paths):
            raise UsageError("--results and the reports need a file each")
        for path in paths:
            if path != self.plots:
                check_writable(path, inputs)
        if self.plots:
            require_extra("matplotlib", "plot", "--plots")
            _make_folder(self.plots)

    def write(
        self,
        records: Sequence[Record],
        contradictions: Sequence[Contradiction],
        inputs: Sequence[str],
    ) -> None:
        """Write each report that has a path. None may overwrite one of the `inputs`."""
        if self.csv:
            write_atomically(self.csv, [csv_text(records)], inputs)
        if self.html:
            write_atomically(self.html, html_page(records, contradictions), inputs)
        if self.latex:
            _write_lines(self.latex, latex_lines(coverage_table(records)), inputs)
        if self.markdown:
            _write_lines(self.markdown, markdown_lines(coverage_table(records)), inputs)
        if self.plots:
            _write_plots(self.plots, records, inputs)


def _make_folder(path: str) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise UsageError(f"cannot make the folder '{path}': {error.strerror}") from None


def _write_lines(path: str, lines: Iterable[str], inputs: Sequence[str]) -> None:
    write_atomically(path, (f"{line}\n" for line in lines), inputs)


def _write_plots(folder: str, records: Sequence[Record], inputs: Sequence[str]) -> None:
    from qbfc.comparison.reports.plots import draw, image_bytes

    for plot in draw(records):
        for number, figure in enumerate(plot.figures, start=1):
            stem = plot.file_stem if len(plot.figures) == 1 else f"{plot.file_stem}-{number}"
            for suffix in ("svg", "pdf"):
                path = os.path.join(folder, f"{stem}.{suffix}")
                write_atomically(path, [image_bytes(figure, suffix)], inputs)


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
