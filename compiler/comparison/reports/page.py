"""The HTML report: one file, with nothing to fetch.

All text reaches the page through `_element`, which escapes it. As a second guard, the page's
content security policy lets only one script run: our own, which sorts the tables.
"""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from html import escape
from importlib.util import find_spec
from pathlib import Path

from qbfc.comparison.contradictions import Contradiction
from qbfc.comparison.record import Record, grouped
from qbfc.comparison.reports.tables import (
    ReportTable,
    coverage_table,
    run_table,
    short_labels,
    summary_table,
)
from qbfc.ir.diagnostics import printable

NO_PLOTS = "The report has tables only: plots need matplotlib, the 'plot' extra of qbfc."

_COVERAGE_NOTE = "The runs that were done within the limits. The best are in bold."
_SUMMARY_NOTE = (
    "Totals include the runs that reached a limit. "
    "PAR-2 is the mean time, with twice the limit for a run that is not done. "
    "The median time is over the runs done, and the median size over the tasks and bounds "
    "at which every configuration has one."
)


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def html_page(records: Sequence[Record], contradictions: Sequence[Contradiction]) -> Iterator[str]:
    """Yield the page in pieces."""
    script = _read_asset("page.js")
    yield _head(script)
    yield "<body>\n"
    yield _block("h1", "qbfc compare")
    yield _block("p", _overview(records))
    shared = short_labels(records).shared
    if shared:
        yield _block("p", f"All configurations: {shared}")

    if contradictions:
        yield '<section class="alarm">\n'
        yield _block("h2", "Contradictions")
        yield _list(contradiction.text for contradiction in contradictions)
        yield "</section>\n"

    yield _block("h2", "Coverage")
    yield _table(coverage_table(records))
    yield _block("p", _COVERAGE_NOTE)

    yield _block("h2", "Summary")
    yield _table(summary_table(records, by_family=False))
    yield _block("p", _SUMMARY_NOTE)
    if len({record.family for record in records}) > 1:
        yield _block("h2", "By family")
        yield _table(summary_table(records, by_family=True))

    yield from _plots(records)

    messages = list(_messages(records))
    if messages:
        yield _block("h2", "Messages")
        yield _list(messages)

    yield _block("h2", "Runs")
    yield _table(run_table(records), _row_classes(records, contradictions))

    yield _block("h2", "How this was measured")
    yield _list(_provenance(records))
    yield f"<script>{script}</script>\n</body>\n</html>\n"


def _read_asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _head(script: str) -> str:
    script_hash = b64encode(sha256(script.encode()).digest()).decode()
    policy = (
        "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
        f"script-src 'sha256-{script_hash}'"
    )
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>qbfc compare</title>\n<style>\n{_read_asset('page.css')}</style>\n</head>\n"
    )


def _overview(records: Sequence[Record]) -> str:
    tasks = {record.task for record in records}
    time_limits = _alternatives(record.time_limit for record in records)
    memory_limits = _alternatives(record.memory_limit for record in records)
    versions = ", ".join(sorted({record.qbfc for record in records}))
    return (
        f"Runs: {len(records):,}. Tasks: {len(tasks):,}. "
        f"Limits of a run: {time_limits} s and {memory_limits} MB. Version: {versions}."
    )


def _alternatives(limits: Iterable[float | None]) -> str:
    distinct = sorted({limit for limit in limits if limit})
    return " or ".join(f"{limit:,g}" for limit in distinct) or "any"


def _messages(records: Sequence[Record]) -> Iterator[str]:
    labels = short_labels(records).by_full_name
    for record in records:
        if record.message:
            first_line = record.message.splitlines()[0]
            yield f"{record.task}, {labels[record.configuration]}: {first_line}"


def _row_classes(records: Sequence[Record], contradictions: Sequence[Contradiction]) -> list[str]:
    """Name the CSS class of each run's row."""
    suspects = {record for contradiction in contradictions for record in contradiction.records}
    classes = []
    for record in records:
        if record in suspects or record.has_failed:
            classes.append("alarm")
        elif not record.is_done:
            classes.append("unfinished")
        else:
            classes.append("")
    return classes


def _provenance(records: Sequence[Record]) -> Iterator[str]:
    for field in ("machine", "versions", "command"):
        for value in dict.fromkeys(getattr(record, field) for record in records):
            yield f"{field.capitalize()}: {value or 'not recorded'}"
    for name, runs in grouped(records, lambda record: record.configuration).items():
        for field in ("pipeline", "solver_version", "preprocessor_version"):
            for value in filter(None, dict.fromkeys(getattr(run, field) for run in runs)):
                yield f"{field.replace('_', ' ').capitalize()} of {name}: {value}"


def _plots(records: Sequence[Record]) -> Iterator[str]:
    if not can_plot():
        yield _block("p", NO_PLOTS)
        return
    from qbfc.comparison.reports.plots import draw, image_bytes

    for plot in draw(records):
        yield _block("h2", plot.title)
        yield _block("p", plot.caption)
        for figure in plot.figures:
            # As an image, an SVG can run nothing, and its ids cannot clash with another's.
            data = b64encode(image_bytes(figure, "svg")).decode()
            yield f'<img alt="{plot.title} plot" src="data:image/svg+xml;base64,{data}">\n'


def _table(table: ReportTable, row_classes: Sequence[str] | None = None) -> str:
    alignments = ["number" if is_numeric else "" for is_numeric in table.is_numeric]
    headings = [
        _element("th", name, alignment)
        for name, alignment in zip(table.header, alignments, strict=True)
    ]
    rows = []
    for row_index, row in enumerate(table.rows):
        cells = []
        for column, text in enumerate(row):
            emphasis = "best" if (row_index, column) in table.best else ""
            cells.append(_element("td", text, alignments[column], emphasis))
        row_class = row_classes[row_index] if row_classes else ""
        rows.append(f"{_start_tag('tr', row_class)}{''.join(cells)}</tr>\n")
    # In the footer, the totals stay at the bottom when the body is sorted.
    footer = f"<tfoot>{rows.pop()}</tfoot>\n" if table.has_totals else ""
    return (
        '<div class="scroll"><table>\n'
        f"<thead><tr>{''.join(headings)}</tr></thead>\n"
        f"<tbody>\n{''.join(rows)}</tbody>\n"
        f"{footer}</table></div>\n"
    )


def _list(items: Iterable[str]) -> str:
    return f"<ul>\n{''.join(_block('li', item) for item in items)}</ul>\n"


def _block(tag: str, text: str) -> str:
    return _element(tag, text) + "\n"


def _element(tag: str, text: str, *css_classes: str) -> str:
    return f"{_start_tag(tag, *css_classes)}{escape(printable(text))}</{tag}>"


def _start_tag(tag: str, *css_classes: str) -> str:
    names = " ".join(filter(None, css_classes))
    return f'<{tag} class="{names}">' if names else f"<{tag}>"
