"""Preprocessors that are programs, which read a formula's file and write a simpler one."""

import re
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from qbfc.backends.solvers.programs import (
    EXIT_VERDICTS,
    Run,
    filled,
    find_program,
    known_options,
    program_version,
    run_program,
)
from qbfc.backends.solvers.solver import Preprocessor, Simplified, package_version


@dataclass(frozen=True)
class ExternalPreprocessor(Preprocessor):
    """A program that may tell the values of the variables it removed, in `V` lines on stderr."""

    command: tuple[str, ...]
    """`{file}` stands for the formula. The result goes to `{output}`, or else to stdout."""

    def is_installed(self) -> bool:
        return find_program(self.command[0]) is not None

    def version(self) -> str:
        return program_version(self.command[0], may_ask=False)

    def simplify(self, formula: Path, output: Path) -> Simplified:
        run = run_program(self.name, filled(self._template(), file=formula, output=output))
        verdict = EXIT_VERDICTS.get(run.code)
        if verdict is None:
            if run.code != 0:
                raise run.failure(f"failed with exit code {run.code}")
            if not output.exists():
                output.write_bytes(run.stdout.encode())
            verdict = self._check_result(output.read_text(errors="replace"), run)
        return Simplified(verdict, run.read(run.stderr).values)

    def _check_result(self, text: str, run: Run) -> bool | None:
        """Check that the text is a formula, and return its truth if that is plain."""
        if self.format != "qcir":
            return _check_cnf(text, run)
        if not re.search(r"^\s*output\s*\(", text, re.MULTILINE | re.IGNORECASE):
            raise run.failure("wrote no QCIR formula")
        return None

    def _template(self) -> tuple[str, ...]:
        return self.command


@dataclass(frozen=True)
class Bloqqer(ExternalPreprocessor):
    """The program on PATH, or else pyqbf's library in a process of its own, since it may abort."""

    options: tuple[str, ...] = (
        "--partial-assignment=1",
        "--hte=0",
        "--cce=0",
        "--hbce=0",
        "--hble=0",
    )
    """The first keeps the solutions of the outer block, so that the solver's values are right.

    The others switch off the hidden-literal techniques, which take most of the time on our formulas
    and remove next to nothing.
    """

    def is_installed(self) -> bool:
        return super().is_installed() or find_spec("pyqbf_cpp") is not None

    def version(self) -> str:
        return program_version(self.command[0], may_ask=True) or package_version("pyqbf")

    def _template(self) -> tuple[str, ...]:
        name, *arguments = self.command
        program = find_program(name)
        if program:
            return program, *known_options(program, self.options), *arguments
        script = Path(__file__).with_name("pyqbf_bloqqer.py")
        library = getattr(find_spec("pyqbf_cpp"), "origin", "")
        # Without `site`, Python starts in less time than Bloqqer takes on a small formula.
        return sys.executable, "-I", "-S", str(script), library, *self.options, *arguments


def _check_cnf(text: str, run: Run) -> bool | None:
    """Check that the CNF is whole, and decide it if it has no clause or an empty one.

    A formula that was cut short could change its truth. Not every solver reads a trivial one.
    """
    header = re.search(r"^p +cnf +\d+ +(?P<clauses>\d+)\s*$", text, re.MULTILINE)
    if not header:
        raise run.failure("wrote no 'p cnf' line")
    # Without comments and the prefix, there remain the literals, and a 0 after each clause.
    words = re.sub(r"^[cae].*", "", text[header.end() :], flags=re.MULTILINE).split()
    has_open_clause = bool(words) and words[-1] != "0"
    if has_open_clause or words.count("0") != int(header["clauses"]):
        raise run.failure("wrote a formula whose clauses do not match its 'p cnf' line")
    if not words:
        return True
    has_empty_clause = words[0] == "0" or ("0", "0") in pairwise(words)
    return False if has_empty_clause else None
