"""Tables for a terminal, for Markdown and for LaTeX. Names stay text in each."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from qbfc.comparison.tables import Table

WIDTH = 100
_WIDEST_CELL = 32
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "-": "-{}",
    **{character: f"{{{character}}}" for character in "[]*`"},
    **{character: f"\\{character}" for character in "&%$#_{}"},
}


def terminal_lines(table: Table) -> Iterator[str]:
    """Columns that do not fit go to a further block, and long names to footnotes."""
    footnotes: dict[str, int] = {}

    def shortened(text: str) -> str:
        if len(text) <= _WIDEST_CELL:
            return text
        mark = f"[{footnotes.setdefault(text, len(footnotes) + 1)}]"
        return f"{text[: _WIDEST_CELL - len(mark) - 3]}...{mark}"

    rows = table.marked(shortened, lambda text: f"*{text}")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for number, block in enumerate(_blocks(widths, table.keys)):
        yield from [""] * (number > 0)
        for row in rows:
            cells = (
                row[c].rjust(widths[c]) if table.is_numeric[c] else row[c].ljust(widths[c])
                for c in block
            )
            yield "  ".join(cells).rstrip()
    for text, number in footnotes.items():
        yield from textwrap.wrap(f"[{number}] {text}", WIDTH, subsequent_indent="    ")


def markdown_lines(table: Table) -> Iterator[str]:
    def escaped(text: str) -> str:
        return re.sub(r"[\\|*_`<>&$~\[\]]", r"\\\g<0>", text)

    header, *rows = table.marked(escaped, lambda text: f"**{text}**")
    rule = ["---:" if is_numeric else "---" for is_numeric in table.is_numeric]
    return (f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))


def latex_lines(table: Table) -> Iterator[str]:
    """A `tabular` that needs no package. Its last row holds the totals."""
    header, *rows, totals = table.marked(_latex, lambda text: rf"\textbf{{{text}}}")
    # A configuration's name is far wider than its counts.
    header = [
        rf"\shortstack[r]{{{name.replace(' ', chr(92) * 2)}}}" if " " in name else name
        for name in header
    ]
    yield rf"\begin{{tabular}}{{{''.join('lr'[right] for right in table.is_numeric)}}}"
    for group in ([header], rows, [totals]):
        yield r"\hline"
        yield from (" & ".join(cells) + r" \\" for cells in group)
    yield from (r"\hline", r"\end{tabular}")


def _blocks(widths: Sequence[int], keys: int) -> list[list[int]]:
    blocks = [list(range(keys))]
    for column in range(keys, len(widths)):
        if sum(widths[c] + 2 for c in blocks[-1]) + widths[column] > WIDTH:
            blocks.append(list(range(keys)))
        blocks[-1].append(column)
    return blocks


def _latex(text: str) -> str:
    def spelled(character: str) -> str:
        # Plain LaTeX knows the accented Latin letters, and stops at most others.
        is_latin = character <= "\xff" and unicodedata.normalize("NFD", character)[0].isascii()
        return character if is_latin else f"(U+{ord(character):04X})"

    return "".join(_LATEX.get(c) or spelled(c) for c in " ".join(text.split()))
