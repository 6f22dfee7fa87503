"""The HTML report: one file, with no script and nothing to fetch."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.util import find_spec
from pathlib import Path

from qbfc.comparison.contradictions import Contradiction
from qbfc.comparison.record import FAILURES, Record
from qbfc.comparison.tables import Table, coverage_table, run_table, summary_table
from qbfc.ir.diagnostics import printable

NO_PLOTS = "The report has tables only: plots need matplotlib, the 'plot' extra of qbfc."

_SUMMARY_NOTE = (
    "Totals include the runs that reached a limit. "
    "PAR-2 is the mean time, with twice the limit for a run that is not done. "
    "The median time is over the runs done, and the median size over the tasks and bounds "
    "at which every configuration has one."
)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def html_page(records: Sequence[Record], contradictions: Sequence[Contradiction]) -> Iterator[str]:
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    yield (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>qbfc compare</title>\n<style>\n{style}</style>\n</head>\n<body>\n"
    )
    yield _element("h1", "qbfc compare") + _element("p", _overview(records))
    if contradictions:
        yield '<section class="alarm">\n' + _element("h2", "Contradictions")
        yield _list(contradiction.text for contradiction in contradictions) + "</section>\n"
    yield _element("h2", "Coverage") + _table(coverage_table(records))
    yield _element("p", "The runs that were done within the limits. The best are in bold.")
    yield _element("h2", "Summary") + _table(summary_table(records, by_family=False))
    yield _element("p", _SUMMARY_NOTE)
    if len({record.family for record in records}) > 1:
        yield _element("h2", "By family") + _table(summary_table(records, by_family=True))
    yield from _plots(records)
    if noted := [record for record in records if record.message]:
        yield _element("h2", "Messages")
        yield _list(f"{r.task}, {r.configuration}: {r.message.splitlines()[0]}" for r in noted)
    suspects = {record for contradiction in contradictions for record in contradiction.records}
    kinds = [
        "alarm" if r in suspects or r.status in FAILURES else "" if r.is_done else "unfinished"
        for r in records
    ]
    yield _element("h2", "Runs") + _table(run_table(records), kinds)
    yield _element("h2", "How this was measured") + _list(_provenance(records))
    yield "</body>\n</html>\n"


def _overview(records: Sequence[Record]) -> str:
    def listed(values: Iterable[float | None]) -> str:
        return " or ".join(f"{value:,g}" for value in sorted(set(filter(None, values)))) or "any"

    return (
        f"Runs: {len(records):,}. Tasks: {len({record.task for record in records}):,}. "
        f"Limits of a run: {listed(record.time_limit for record in records)} s "
        f"and {listed(record.memory_limit for record in records)} MB. "
        f"Version: {', '.join(sorted({record.qbfc for record in records}))}."
    )


def _provenance(records: Sequence[Record]) -> Iterator[str]:
    for field in ("machine", "versions", "command"):
        for value in dict.fromkeys(getattr(record, field) for record in records):
            yield f"{field.capitalize()}: {value or 'not recorded'}"


def _plots(records: Sequence[Record]) -> Iterator[str]:
    if not can_plot():
        yield _element("p", NO_PLOTS)
        return
    from qbfc.comparison.plots import draw, saved

    for title, caption, figures in draw(records):
        yield _element("h2", title) + _element("p", caption)
        for figure in figures:
            # As an image, an SVG can run nothing, and its ids cannot clash with another's.
            source = f"data:image/svg+xml;base64,{b64encode(saved(figure, 'svg')).decode()}"
            yield f'<img alt="{title} plot" src="{source}">\n'


def _table(table: Table, kinds: Sequence[str] = ()) -> str:
    def row(number: int, tag: str, cells: Sequence[str], kind: str = "") -> str:
        inside = "".join(
            _element(tag, cell, "number" * right + " best" * ((number, column) in table.best), "")
            for column, (cell, right) in enumerate(zip(cells, table.is_numeric, strict=True))
        )
        return f"{_opening('tr', kind)}{inside}</tr>\n"

    rows = zip(table.rows, kinds or [""] * len(table.rows), strict=True)
    body = "".join(row(number, "td", *own) for number, own in enumerate(rows))
    whole = (
        f"<table>\n<thead>{row(-1, 'th', table.header)}</thead>\n<tbody>\n{body}</tbody>\n</table>"
    )
    return f'<div class="scroll">{whole}</div>\n'


def _list(items: Iterable[str]) -> str:
    return f"<ul>\n{''.join(_element('li', item) for item in items)}</ul>\n"


def _element(tag: str, text: str, kind: str = "", end: str = "\n") -> str:
    """All text reaches the page through here."""
    return f"{_opening(tag, kind)}{escape(printable(text))}</{tag}>{end}"


def _opening(tag: str, kind: str) -> str:
    return f'<{tag} class="{kind}">' if kind else f"<{tag}>"
