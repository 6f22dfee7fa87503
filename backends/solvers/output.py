"""What solvers print."""

import re
from typing import NamedTuple

from qbfc.ir.diagnostics import Diagnostic, InputError

_VERDICT = re.compile(
    r"""s\ +cnf\ +(?P<digit>[01])(?:\ +\d+)*
      | (?:[sr]\ +)?(?P<word>(?:UN)?SAT(?:ISFIABLE)?)
      | c\ (?P<caqe>Satisfiable|Unsatisfiable)
      | (?P<smt>(?:un)?sat)""",
    re.VERBOSE,
)
_GAVE_UP = re.compile(r"s cnf -1( \d+)*|s (UNKNOWN|INDETERMINATE)|UNKNOWN|INDET|unknown")
_LITERAL = re.compile(r"[+-]?[0-9]{1,10}")
# Qute also lists the variables that it makes up for gates.
_AUXILIARY = re.compile(r"-?[0-9]+\.[ea]")


class Printout(NamedTuple):
    verdict: bool | None
    is_standard: bool
    """Whether the verdict stands in a form that no solver prints when it gives up."""
    values: dict[int, bool]
    gave_up: str = ""
    """The line on which the solver said that it has no answer."""
    counts: tuple[int, ...] = ()
    """The variables and clauses of the formula that it read, if its verdict tells them."""


def read_output(text: str, file: str) -> Printout:
    """The verdict and the variables' values, in any known dialect. Other lines are skipped."""
    verdict, is_standard, gave_up = None, False, ""
    counts: tuple[int, ...] = ()
    values: dict[int, bool] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.split()
        problem = None
        if found := _VERDICT.fullmatch(" ".join(words)):
            said = (found["digit"] or found["word"] or found["caqe"] or found["smt"])[0] in "1Ss"
            if verdict not in (None, said):
                problem = "this verdict contradicts an earlier one"
            verdict, is_standard = said, is_standard or words[0] in ("s", "unsat")
            counts = tuple(int(word[:20]) for word in words[3:]) if found["digit"] else counts
        elif _GAVE_UP.fullmatch(" ".join(words)):
            gave_up = " ".join(words[:3])
        elif words[:1] in (["v"], ["V"]):
            problem = _assign(words[1:], values)
        elif verdict and words[-1:] == ["0"] and all(map(_is_literal, words)):
            # Qute and MiniSat put no letter before their assignment.
            problem = _assign(words, values)
        if problem:
            raise InputError(Diagnostic(problem, file, number, source_line=line))
    return Printout(verdict, is_standard, values, gave_up, counts)


def _is_literal(word: str) -> bool:
    return bool(_LITERAL.fullmatch(word) or _AUXILIARY.fullmatch(word))


def _assign(words: list[str], values: dict[int, bool]) -> str | None:
    """Record the literals, or say what is wrong with them."""
    for word in words:
        if _LITERAL.fullmatch(word):
            literal = int(word)
            if literal and values.setdefault(abs(literal), literal > 0) != (literal > 0):
                return f"variable {abs(literal)} is given both values"
        elif not _AUXILIARY.fullmatch(word):
            return f"expected a literal, found {word[:20]!r}"
    return None
