"""Finds the tool for `--solver` or `--preprocessor`: a known name, or `FORMAT:COMMAND`."""

import re
import shlex
from collections.abc import Iterable, Mapping
from typing import TypeVar

from qbfc.backends.backend import Backend
from qbfc.backends.formats import FORMATS
from qbfc.backends.solvers.expansion import EXPANSION
from qbfc.backends.solvers.external import (
    BackendSolver,
    Bloqqer,
    ExternalPreprocessor,
    ExternalSolver,
)
from qbfc.backends.solvers.pysat_solver import pysat_solvers
from qbfc.backends.solvers.solver import Preprocessor, Solver, Tool
from qbfc.ir.diagnostics import UsageError, did_you_mean

SomeTool = TypeVar("SomeTool", bound=Tool)

_INSTALL_FROM_PYQBF = "run `pip install pyqbf`, or put it on PATH"

# A command has only the options that make the program print its values. Any other, even one that
# silences it, may be missing from the build that a competition or a cluster has.
CAQE = ExternalSolver("caqe", "qdimacs", _INSTALL_FROM_PYQBF, command=("caqe", "--qdo", "{file}"))
DEPQBF = ExternalSolver(
    "depqbf",
    "qdimacs",
    installation="run `apt install depqbf` or `pip install pyqbf`",
    command=("depqbf", "--qdo", "{file}"),
    newer_options=("--no-dynamic-nenofex",),
)
QUTE = ExternalSolver(
    "qute", "qdimacs", _INSTALL_FROM_PYQBF, command=("qute", "--partial-certificate", "{file}")
)
QUTE_QCIR = ExternalSolver("qute-qcir", "qcir", _INSTALL_FROM_PYQBF, command=QUTE.command)
RAREQS = ExternalSolver("rareqs", "qdimacs", _INSTALL_FROM_PYQBF, command=("rareqs", "{file}"))
QFUN = ExternalSolver("qfun", "qdimacs", _INSTALL_FROM_PYQBF, command=("qfun", "{file}"))
CADICAL = ExternalSolver(
    "cadical",
    "dimacs",
    installation="run `apt install cadical`, or put it on PATH",
    command=("cadical", "{file}"),
)
KISSAT = ExternalSolver(
    "kissat", "dimacs", installation="build it and put it on PATH", command=("kissat", "{file}")
)
BLOQQER = Bloqqer("bloqqer", "qdimacs", _INSTALL_FROM_PYQBF, command=("bloqqer", "{file}"))

PROGRAMS = (CAQE, DEPQBF, QUTE, QUTE_QCIR, RAREQS, QFUN, CADICAL, KISSAT)
PREPROCESSORS = (BLOQQER,)


def all_solvers() -> list[Solver]:
    """All built-in solvers. PySAT's engines are listed on demand, as PySAT imports slowly."""
    return [EXPANSION, *PROGRAMS, *dict.fromkeys(pysat_solvers().values())]


def find_solver(
    spec: str, plug_ins: Iterable[Solver] = (), backends: Iterable[Backend] = ()
) -> Solver:
    """The solver with this name, or the one that `FORMAT:COMMAND` describes."""
    format_name = _format_of(spec)
    if format_name in FORMATS:
        return ExternalSolver(*_parse_command(spec))
    for backend in backends:
        if backend.name == format_name:
            return BackendSolver(*_parse_command(spec), backend=backend)
    known = {solver.name: solver for solver in (EXPANSION, *PROGRAMS, *plug_ins)}
    if spec not in known:
        known |= pysat_solvers()
    return _look_up(spec, known, "solver")


def find_preprocessor(spec: str) -> Preprocessor:
    """The preprocessor with this name, or the one that `FORMAT:COMMAND` describes."""
    if _format_of(spec) in FORMATS:
        return ExternalPreprocessor(*_parse_command(spec))
    return _look_up(spec, {tool.name: tool for tool in PREPROCESSORS}, "preprocessor")


def _look_up(name: str, known: Mapping[str, SomeTool], kind: str) -> SomeTool:
    if name in known:
        return known[name]
    usage = f"; see `qbfc list solvers`, or give FORMAT:COMMAND with one of {', '.join(FORMATS)}"
    raise UsageError(f"unknown {kind} '{name}'{did_you_mean(name, known) or usage}")


def _format_of(spec: str) -> str | None:
    """What stands before the first colon, if there is one."""
    format_name, colon, _ = spec.partition(":")
    return format_name if colon else None


def _parse_command(spec: str) -> tuple[str, str, str, tuple[str, ...]]:
    """Read `FORMAT:COMMAND` as a tool's name (all of it), format, installation and command."""
    format_name, _, command = spec.partition(":")
    try:
        words = _split_command(command)
    except ValueError as error:
        raise UsageError(f"cannot read the command '{command}': {str(error).lower()}") from None
    if not any("{file}" in argument for argument in words[1:]):
        raise UsageError(f"the command '{command}' needs a program, then {{file}} for the formula")
    installation = f"no program '{words[0]}' was found"
    return spec, format_name, installation, words


_QUOTES_AND_BACKSLASHES = re.compile(
    r"""(?P<as_in_a_shell> '[^']*' | \\[ '"] )  # single quotes, or an escaped space or quote
      | "[^"]*"                                 # double quotes, which may hold backslashes
      | \\                                      # any other backslash
    """,
    re.VERBOSE,
)


def _split_command(command: str) -> tuple[str, ...]:
    """Split as a shell would, except that a backslash escapes only a space or a quote.

    Any other backslash is part of a Windows path. It is doubled, so that `shlex` keeps it.
    """

    def protect_backslashes(match: re.Match[str]) -> str:
        return match["as_in_a_shell"] or match[0].replace("\\", "\\\\")

    return tuple(shlex.split(_QUOTES_AND_BACKSLASHES.sub(protect_backslashes, command)))
