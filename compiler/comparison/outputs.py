"""The files that a comparison can write."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from qbfc.backends.files import check_writable, write_atomically
from qbfc.comparison.contradictions import Contradiction
from qbfc.comparison.page import html_page
from qbfc.comparison.record import Record
from qbfc.comparison.table_formats import latex_lines, markdown_lines
from qbfc.comparison.tables import coverage_table, csv_text
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.extras import require_extra


class Outputs(NamedTuple):
    csv: str | None
    html: str | None
    latex: str | None
    markdown: str | None
    plots: str | None
    """A folder."""

    def check(self, results: str | None, inputs: Sequence[str]) -> None:
        """Raise now what would otherwise be found after the runs."""
        paths = [path for path in (results, *self) if path]
        if len(set(map(os.path.realpath, paths))) < len(paths):
            raise UsageError("--results and the reports need a file each")
        for path in paths:
            if path != self.plots:
                check_writable(path, inputs)
        if self.plots:
            require_extra("matplotlib", "plot", "--plots")
            try:
                os.makedirs(self.plots, exist_ok=True)
            except OSError as error:
                raise UsageError(
                    f"cannot make the folder '{self.plots}': {error.strerror}"
                ) from None

    def write(
        self,
        records: Sequence[Record],
        contradictions: Sequence[Contradiction],
        inputs: Sequence[str],
    ) -> None:
        if self.csv:
            write_atomically(self.csv, [csv_text(records)], inputs)
        if self.html:
            write_atomically(self.html, html_page(records, contradictions), inputs)
        for path, lines in ((self.latex, latex_lines), (self.markdown, markdown_lines)):
            if path:
                write_atomically(path, (f"{x}\n" for x in lines(coverage_table(records))), inputs)
        if self.plots:
            _write_plots(self.plots, records, inputs)


def _write_plots(folder: str, records: Sequence[Record], inputs: Sequence[str]) -> None:
    from qbfc.comparison.plots import draw, saved

    for title, _, figures in draw(records):
        for number, figure in enumerate(figures, 1):
            name = title.split()[0].lower() + f"-{number}" * (len(figures) > 1)
            for suffix in ("svg", "pdf"):
                path = os.path.join(folder, f"{name}.{suffix}")
                write_atomically(path, [saved(figure, suffix)], inputs)
