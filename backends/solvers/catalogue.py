"""The programs that are known by name, and command templates for all others."""

import re
import shlex
from collections.abc import Container, Iterable, Mapping
from typing import TypeVar

from qbfc.backends.backend import Backend
from qbfc.backends.solvers.external import BackendSolver, ExternalSolver
from qbfc.backends.solvers.preprocessors import Bloqqer, ExternalPreprocessor
from qbfc.backends.solvers.pysat_solver import pysat_solvers
from qbfc.backends.solvers.solver import FORMATS, Preprocessor, Solver, Tool
from qbfc.ir.diagnostics import UsageError, did_you_mean

SomeTool = TypeVar("SomeTool", bound=Tool)

_PYQBF = "run `pip install pyqbf`, or put it on PATH"

CAQE = ExternalSolver("caqe", "qdimacs", _PYQBF, ("caqe", "--qdo", "{file}"))
DEPQBF = ExternalSolver(
    "depqbf",
    "qdimacs",
    "run `apt install depqbf` or `pip install pyqbf`",
    ("depqbf", "--qdo", "{file}"),
    newer_options=("--no-dynamic-nenofex",),
)
QUTE = ExternalSolver("qute", "qdimacs", _PYQBF, ("qute", "--partial-certificate", "{file}"))
QUTE_QCIR = ExternalSolver("qute-qcir", "qcir", _PYQBF, QUTE.command)
RAREQS = ExternalSolver("rareqs", "qdimacs", _PYQBF, ("rareqs", "{file}"))
QFUN = ExternalSolver("qfun", "qdimacs", _PYQBF, ("qfun", "{file}"))
CADICAL = ExternalSolver(
    "cadical", "dimacs", "run `apt install cadical`, or put it on PATH", ("cadical", "{file}")
)
KISSAT = ExternalSolver("kissat", "dimacs", "build it and put it on PATH", ("kissat", "{file}"))
BLOQQER = Bloqqer("bloqqer", "qdimacs", _PYQBF, ("bloqqer", "{file}"))

PROGRAMS = (CAQE, DEPQBF, QUTE, QUTE_QCIR, RAREQS, QFUN, CADICAL, KISSAT)
PREPROCESSORS = (BLOQQER,)


def all_solvers() -> list[Solver]:
    """The programs, then PySAT's engines, which are no constants since PySAT is slow to import."""
    return [*PROGRAMS, *dict.fromkeys(pysat_solvers().values())]


def find_solver(
    spec: str, plug_ins: Iterable[Solver] = (), backends: Iterable[Backend] = ()
) -> Solver:
    """The solver with this name, or the one that `FORMAT:COMMAND` describes."""
    if template := _template(spec):
        return ExternalSolver(*template)
    for backend in backends:
        if template := _template(spec, [backend.name]):
            return BackendSolver(*template, backend=backend)
    known = {solver.name: solver for solver in (*PROGRAMS, *plug_ins)}
    if spec not in known:
        known |= pysat_solvers()
    return _named(spec, known, "solver")


def find_preprocessor(spec: str) -> Preprocessor:
    """The preprocessor with this name, or the one that `FORMAT:COMMAND` describes."""
    if template := _template(spec):
        return ExternalPreprocessor(*template)
    return _named(spec, {tool.name: tool for tool in PREPROCESSORS}, "preprocessor")


def _named(name: str, known: Mapping[str, SomeTool], kind: str) -> SomeTool:
    if name in known:
        return known[name]
    usage = f"; see `qbfc list solvers`, or give FORMAT:COMMAND with one of {', '.join(FORMATS)}"
    raise UsageError(f"unknown {kind} '{name}'{did_you_mean(name, known) or usage}")


def _template(
    spec: str, formats: Container[str] = FORMATS
) -> tuple[str, str, str, tuple[str, ...]] | None:
    """The name, format, installation and command of a tool given as `FORMAT:COMMAND`."""
    format_, colon, command = spec.partition(":")
    if not colon or format_ not in formats:
        return None
    try:
        words = _words(command)
    except ValueError as error:
        raise UsageError(f"cannot read the command '{command}': {str(error).lower()}") from None
    if not any("{file}" in word for word in words[1:]):
        raise UsageError(f"the command '{command}' needs a program, then {{file}} for the formula")
    return spec, format_, f"no program '{words[0]}' was found", words


def _words(command: str) -> tuple[str, ...]:
    """Split as a shell would, except that a backslash escapes only a space or a quote.

    Any other is part of a Windows path.
    """

    def protect(match: re.Match[str]) -> str:
        quoted, escape = match.groups()
        return quoted or escape or match[0].replace("\\", "\\\\")

    return tuple(shlex.split(re.sub(r"""('[^']*')|(\\[ '"])|"[^"]*"|\\""", protect, command)))
