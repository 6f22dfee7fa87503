"""Preprocessors that are programs."""

import re
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from qbfc.backends.solvers.programs import (
    EXIT_VERDICTS,
    Run,
    filled,
    find_program,
    known_options,
    run_program,
)
from qbfc.backends.solvers.solver import Preprocessor, Simplified


@dataclass(frozen=True)
class ExternalPreprocessor(Preprocessor):
    command: tuple[str, ...]
    """`{file}` stands for the formula. The result goes to `{output}`, or else to stdout.

    The program may tell the values of variables that it removed in `V` lines on stderr.
    """

    def is_installed(self) -> bool:
        return find_program(self.command[0]) is not None

    def simplify(self, formula: Path, output: Path) -> Simplified:
        run = run_program(self.name, filled(self._template(), file=formula, output=output))
        return Simplified(self._verdict(run, output), run.read(run.stderr).values)

    def _verdict(self, run: Run, output: Path) -> bool | None:
        if run.code in EXIT_VERDICTS:
            return EXIT_VERDICTS[run.code]
        if run.code:
            raise run.failure(f"failed with exit code {run.code}")
        if not output.exists():
            output.write_bytes(run.stdout.encode())
        text = output.read_text(errors="replace")
        if self.format != "qcir":
            return _constant(text, run)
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

    def _template(self) -> tuple[str, ...]:
        name, *arguments = self.command
        if program := find_program(name):
            return program, *known_options(program, self.options), *arguments
        script = Path(__file__).with_name("pyqbf_bloqqer.py")
        library = getattr(find_spec("pyqbf_cpp"), "origin", "")
        # Without `site`, Python starts in less time than Bloqqer takes on a small formula.
        return sys.executable, "-I", "-S", str(script), library, *self.options, *arguments


def _constant(text: str, run: Run) -> bool | None:
    """The truth of a CNF that is empty or has an empty clause, which not all solvers read."""
    header = re.search(r"^p +cnf +\d+ +(\d+)\s*$", text, re.MULTILINE)
    if not header:
        raise run.failure("wrote no 'p cnf' line")
    matrix = re.sub(r"^[cae].*", "", text[header.end() :], flags=re.MULTILINE).split()
    if matrix.count("0") != int(header[1]) or matrix[-1:] not in ([], ["0"]):
        raise run.failure("wrote a formula whose clauses do not match its 'p cnf' line")
    if not matrix:
        return True
    return False if " 0 0 " in f" 0 {' '.join(matrix)} " else None
