"""The reports that are text: for the terminal, and as Markdown, LaTeX or CSV."""

import csv
import io
import json
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields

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

_TERMINAL_WIDTH = 100
"""In characters. It is fixed, so that the output does not depend on the window."""

_FEW_TASKS = 3
"""Up to this many tasks, the single runs are what the user wants to see."""
_FEW_RUNS = 40
"""Up to this many runs, their table fits on a screen."""
_WIDEST_CELL = 32
"""In characters, so that a task and a configuration leave room for some figures beside them."""
_COLUMN_GAP = "  "

_CSV_SPECIAL_STARTS = ("=", "+", "-", "@", "'")
"""A spreadsheet runs a cell that starts with one of the first four, and swallows the fifth."""
_MARKDOWN_SPECIALS = re.compile(r"[\\|*_`<>&$~\[\]]")
_LATEX_LINE_BREAK = r"\\"
_LATEX_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "-": "-{}",  # Two hyphens would become a dash.
    # These could be read as an argument of the line break before them, or form a ligature.
    **{character: "{" + character + "}" for character in "[]*`"},
    **{character: "\\" + character for character in "&%$#_{}"},
}


def table_lines(records: Sequence[Record]) -> Iterator[str]:
    """Show the runs if they are few, the coverage if there are several families, and a summary."""
    shared = short_labels(records).shared
    if shared:
        yield from _wrapped(f"all configurations: {printable(shared)}")
        yield ""
    tasks = {record.task for record in records}
    if len(tasks) <= _FEW_TASKS or len(records) <= _FEW_RUNS:
        yield from _terminal_lines(run_table(records))
        yield ""
    if len({record.family for record in records}) > 1:
        yield from _terminal_lines(coverage_table(records))
        yield ""
    yield from _terminal_lines(summary_table(records, by_family=False))


def trouble_lines(
    records: Sequence[Record], contradictions: Sequence[Contradiction]
) -> Iterator[str]:
    """List the failures, warnings and contradictions. A message that repeats is shown once."""
    failed = [record for record in records if record.has_failed]
    for message, (first, *others) in grouped(failed, lambda record: record.message).items():
        more = f" and {len(others)} more" if others else ""
        yield printable(f"failed: {first.task}, {first.configuration}{more}:")
        for line in message.splitlines():
            yield f"  {printable(line)}"

    warnings = []
    for record in records:
        if record.is_done:
            warnings += record.message.splitlines()
    for warning in dict.fromkeys(warnings):
        yield f"warning: {printable(warning)}"

    for contradiction in contradictions:
        yield f"CONTRADICTION: {printable(contradiction.text)}"


def _terminal_lines(table: ReportTable) -> Iterator[str]:
    """Lay out a table in plain text, with a star before the best cells.

    Columns that do not fit go to a further block below, and long names go to footnotes.
    """
    footnotes: dict[str, int] = {}

    def shorten(text: str) -> str:
        if len(text) <= _WIDEST_CELL:
            return text
        number = footnotes.setdefault(text, len(footnotes) + 1)
        ending = f"...[{number}]"
        return text[: _WIDEST_CELL - len(ending)] + ending

    rows = table.rendered(escape=shorten, highlight=lambda text: f"*{text}")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]

    def pad(cell: str, column: int) -> str:
        width = widths[column]
        return cell.rjust(width) if table.is_numeric[column] else cell.ljust(width)

    for index, columns in enumerate(_column_blocks(widths, table.key_columns)):
        if index > 0:
            yield ""
        for row in rows:
            yield _COLUMN_GAP.join(pad(row[column], column) for column in columns).rstrip()
    for text, number in footnotes.items():
        yield from _wrapped(f"[{number}] {text}")


def _wrapped(text: str) -> list[str]:
    """Break a remark on a table into lines that fit the terminal."""
    return textwrap.wrap(text, _TERMINAL_WIDTH, subsequent_indent="    ")


def markdown_lines(table: ReportTable) -> list[str]:
    header, *rows = table.rendered(escape=_escape_markdown, highlight=lambda text: f"**{text}**")
    rule = ["---:" if is_numeric else "---" for is_numeric in table.is_numeric]
    return [f"| {' | '.join(cells)} |" for cells in (header, rule, *rows)]


def latex_lines(table: ReportTable) -> Iterator[str]:
    """Lay out a table whose last row holds totals, as a `tabular` that needs no package."""
    header, *rows, totals = table.rendered(
        escape=_escape_latex, highlight=lambda text: r"\textbf{" + text + "}"
    )
    header = [_stack_words(name) for name in header]
    alignments = "".join("r" if is_numeric else "l" for is_numeric in table.is_numeric)
    yield r"\begin{tabular}{" + alignments + "}"
    for section in ([header], rows, [totals]):
        yield r"\hline"
        for cells in section:
            yield f"{' & '.join(cells)} {_LATEX_LINE_BREAK}"
    yield r"\hline"
    yield r"\end{tabular}"


def _column_blocks(widths: Sequence[int], key_columns: int) -> list[list[int]]:
    """Share out the columns among blocks that fit the terminal. Each repeats the key columns."""
    blocks = [list(range(key_columns))]
    for column in range(key_columns, len(widths)):
        used = sum(widths[earlier] + len(_COLUMN_GAP) for earlier in blocks[-1])
        if used + widths[column] > _TERMINAL_WIDTH:
            blocks.append(list(range(key_columns)))
        blocks[-1].append(column)
    return blocks


def _escape_markdown(text: str) -> str:
    return _MARKDOWN_SPECIALS.sub(lambda special: "\\" + special.group(), text)


def _stack_words(heading: str) -> str:
    """Set a heading's words above each other, as a configuration's name is wider than a count."""
    if " " not in heading:
        return heading
    return r"\shortstack[r]{" + heading.replace(" ", _LATEX_LINE_BREAK) + "}"


def _escape_latex(text: str) -> str:
    single_spaced = " ".join(text.split())
    return "".join(map(_latex_character, single_spaced))


def _latex_character(character: str) -> str:
    if character in _LATEX_ESCAPES:
        return _LATEX_ESCAPES[character]
    # Plain LaTeX knows the accented letters of Latin-1, and stops at most other characters.
    base_letter = unicodedata.normalize("NFD", character)[0]
    if character <= "\xff" and base_letter.isascii():
        return character
    return f"(U+{ord(character):04X})"


def csv_text(records: Sequence[Record]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(field.name for field in fields(Record))
    for record in records:
        writer.writerow(map(_csv_cell, asdict(record).values()))
    return text.getvalue()


def _csv_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return json.dumps(value)
    if not isinstance(value, str):
        return value
    if value.lstrip().startswith(_CSV_SPECIAL_STARTS):
        return f"'{printable(value)}"  # After an apostrophe, a cell is text.
    return printable(value)
