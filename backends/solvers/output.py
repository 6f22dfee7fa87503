"""Reads what solvers print: a verdict and values, in any of the dialects that they use."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from qbfc.ir.diagnostics import Diagnostic, InputError

# These patterns match a whole line, with single spaces between its words.
_QDIMACS_VERDICT = re.compile(r"s cnf [01]( \d+)*")
_YES = re.compile(r"s cnf 1( \d+)*|([sr] )?SAT(ISFIABLE)?|c Satisfiable|sat")
_NO = re.compile(r"s cnf 0( \d+)*|([sr] )?UNSAT(ISFIABLE)?|c Unsatisfiable|unsat")
_GAVE_UP = re.compile(r"s cnf -1( \d+)*|s (UNKNOWN|INDETERMINATE)|UNKNOWN|INDET|unknown")

_LITERAL = re.compile(r"[+-]?[0-9]{1,10}")
_AUXILIARY = re.compile(r"-?[0-9]+\.[ea]")
"""A variable that Qute makes up for a gate, and lists among the values."""

_MAX_WORD_LENGTH = 20
"""Characters of a word that are shown or read as a count. Broken output can have any length."""


@dataclass
class Printout:
    """What a solver's output says."""

    verdict: bool | None = None
    is_standard: bool = False
    """Whether the verdict stands in a form that no solver prints when it gives up."""
    values: dict[int, bool] = field(default_factory=dict)
    gave_up: str = ""
    """The line on which the solver said that it has no answer."""
    counts: tuple[int, ...] = ()
    """The variables and clauses of the formula that it read, if its verdict tells them."""


class _BadLine(Exception):
    """Says what is wrong with a line."""


def read_output(text: str, file: str) -> Printout:
    """The verdict and the variables' values. Lines of no known dialect are skipped."""
    printout = Printout()
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            _read_line(line.split(), printout)
        except _BadLine as error:
            raise InputError(Diagnostic(str(error), file, number, source_line=line)) from None
    return printout


def _read_line(words: Sequence[str], printout: Printout) -> None:
    """Enter what one more line says."""
    if not words:
        return
    line = " ".join(words)
    if _YES.fullmatch(line) or _NO.fullmatch(line):
        verdict = bool(_YES.fullmatch(line))
        if printout.verdict not in (None, verdict):
            raise _BadLine("this verdict contradicts an earlier one")
        printout.verdict = verdict
        # QuAbS prints `r UNSAT` when it gives up, so only these two forms of "no" can be trusted.
        printout.is_standard |= words[0] in ("s", "unsat")
        if _QDIMACS_VERDICT.fullmatch(line):
            _s, _cnf, _verdict, *counts = words
            printout.counts = tuple(int(count[:_MAX_WORD_LENGTH]) for count in counts)
    elif _GAVE_UP.fullmatch(line):
        printout.gave_up = " ".join(words[:3])
    elif words[0] in ("v", "V"):
        _add_values(words[1:], printout.values)
    elif printout.verdict and words[-1] == "0" and all(map(_is_literal, words)):
        # Qute and MiniSat put no letter before their assignment.
        _add_values(words, printout.values)


def _is_literal(word: str) -> bool:
    return bool(_LITERAL.fullmatch(word) or _AUXILIARY.fullmatch(word))


def _add_values(words: Sequence[str], values: dict[int, bool]) -> None:
    for word in words:
        if _LITERAL.fullmatch(word):
            literal = int(word)
            if literal == 0:
                continue
            value = literal > 0
            if values.setdefault(abs(literal), value) != value:
                raise _BadLine(f"variable {abs(literal)} is given both values")
        elif not _AUXILIARY.fullmatch(word):
            raise _BadLine(f"expected a literal, found {word[:_MAX_WORD_LENGTH]!r}")
