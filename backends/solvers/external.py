"""Solvers and preprocessors that are programs, and how those are found and run.

Each call writes the formula to a temporary file, and runs a program on it. No shell is involved.
"""

import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from qbfc.backends.backend import Backend, in_three_blocks
from qbfc.backends.dimacs import Dimacs
from qbfc.backends.formats import FORMATS
from qbfc.backends.solvers.output import Printout, read_output
from qbfc.backends.solvers.solver import Answer, Preprocessor, Simplified, Solver, package_version
from qbfc.ir.circuit import Circuit
from qbfc.ir.diagnostics import InputError, SolverError, blank_unprintable
from qbfc.ir.encoded import Encoded

EXIT_VERDICTS = {10: True, 20: False}
"""The exit codes by which SAT and QBF solvers give their verdict."""

# How much of a failed program's output goes into the message: its last lines, each cut short.
_QUOTED_LINES = 3
_QUOTED_CHARACTERS = 200


def find_program(name: str) -> str | None:
    """The path of the program on PATH, or else of the copy that pyqbf ships."""
    on_path = shutil.which(name)
    if on_path:
        return on_path
    # pyqbf's launchers on PATH cost an interpreter's start, so prefer what they launch.
    for folder in _pyqbf_folders():
        shipped = shutil.which(f"pyqbf_{name}", path=folder)
        if shipped:
            return shipped
    return shutil.which(f"pyqbf_{name}")


def _pyqbf_folders() -> list[Path]:
    """Where the installed pyqbf keeps its programs, if there is one."""
    spec = find_spec("pyqbf")
    if spec is None or spec.origin is None:
        return []
    return [folder / "bin" for folder in Path(spec.origin).parents if folder.name == "cmeel.prefix"]


class Run(NamedTuple):
    """A program that has ended, with its exit code and its output."""

    name: str
    code: int
    stdout: str
    stderr: str

    def read(self, output: str) -> Printout:
        """What `stdout` or `stderr` says, with any nonsense in it blamed on the program."""
        try:
            return read_output(output, "its output")
        except InputError as error:
            raise SolverError(f"'{self.name}' printed nonsense\n{error}") from None

    def failure(self, what: str) -> SolverError:
        """An error that says what the program did, and quotes the end of its output."""
        output = self.stderr.strip() or self.stdout.strip()
        lines = [f"'{self.name}' {what}"]
        for line in output.splitlines()[-_QUOTED_LINES:]:
            lines.append(blank_unprintable(line[:_QUOTED_CHARACTERS]))
        return SolverError("\n  ".join(lines))


def run_program(name: str, command: Sequence[str]) -> Run:
    """Run the command to its end. The caller's supervisor sees to limits of time and memory."""
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    except OSError as error:
        raise SolverError(f"cannot run '{name}': {error.strerror}") from None
    stdout = done.stdout.decode(errors="replace")
    stderr = done.stderr.decode(errors="replace")
    run = Run(name, done.returncode, stdout, stderr)
    if run.code < 0:
        raise run.failure(f"died of signal {-run.code} ({signal.strsignal(-run.code)})")
    return run


def known_options(program: str, options: Sequence[str]) -> list[str]:
    """Return the options that this version of the program lists in its help."""
    return [option for option in options if option.partition("=")[0] in _help(program)]


@cache
def _help(program: str) -> str:
    run = run_program(program, [program, "--help"])
    return run.stdout + run.stderr


def program_version(name: str, *, may_ask: bool) -> str:
    """The line that `--version` gives, or else the start of the SHA-256 of the program's file."""
    from hashlib import file_digest

    program = find_program(name)
    if program is None:
        return ""
    with suppress(SolverError):
        if may_ask and (run := run_program(name, [program, "--version"])).code == 0:
            first_line, _, _ = (run.stdout or run.stderr).strip().partition("\n")
            if any(map(str.isdigit, first_line)):
                return first_line[:_QUOTED_CHARACTERS]
    with suppress(OSError), open(program, "rb") as file:
        return f"{Path(program).name} sha256:{file_digest(file, 'sha256').hexdigest()[:16]}"
    return ""


def filled(template: Sequence[str], **paths: Path) -> list[str]:
    """The command, with its program found and each `{key}` replaced."""
    program, *words = template
    for key, path in paths.items():
        words = [word.replace(f"{{{key}}}", str(path)) for word in words]
    return [find_program(program) or program, *words]


@dataclass(frozen=True)
class ExternalSolver(Solver):
    """A program that reads QCIR, QDIMACS or DIMACS."""

    command: tuple[str, ...]
    """The program and its arguments, in which `{file}` stands for the formula."""
    newer_options: tuple[str, ...] = ()
    """Options that some versions need and others refuse: given if `--help` lists them."""

    @property
    def any_prefix(self) -> bool:
        return self.quantifiers

    @property
    def takes_instances(self) -> bool:
        return self.format == Dimacs.format

    def is_installed(self) -> bool:
        return find_program(self.command[0]) is not None

    def version(self) -> str:
        # A user's command, which has `{file}` in its name, is run only as it was given.
        return program_version(self.command[0], may_ask="{file}" not in self.name)

    def decide(
        self, circuit: Circuit, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        listing = FORMATS[self.format](circuit, wanted)
        answer = self._decide_text(listing.text(), preprocessor)
        return answer.translated(listing, wanted)

    def _decide_text(
        self, chunks: Iterable[str], preprocessor: Preprocessor | None, suffix: str = ""
    ) -> Answer:
        """The answer for a formula's text, with values in the text's own numbering."""
        self.require_usable(preprocessor)
        # Some programs, such as QFUN, tell the format by the suffix.
        suffix = suffix or f".{self.format}"
        try:
            with TemporaryDirectory(prefix="qbfc-") as folder:
                formula = Path(folder, f"formula{suffix}")
                with formula.open("w", encoding="utf-8", newline="") as stream:
                    stream.writelines(chunks)
                return self.decide_file(formula, preprocessor)
        except OSError as error:
            raise SolverError(f"cannot hand the formula to '{self.name}': {error}") from None

    def decide_file(self, formula: Path, preprocessor: Preprocessor | None) -> Answer:
        """The answer for a file. The preprocessor writes its result into the same folder."""
        if preprocessor is None:
            return self._run(formula)
        simplified = formula.with_stem("simplified")
        verdict, removed_values = preprocessor.simplify(formula, simplified)
        if verdict is not None:
            return Answer(verdict, removed_values, by_preprocessor=True)
        answer = self._run(simplified)
        return Answer(answer.is_true, {**removed_values, **answer.values})

    def _run(self, formula: Path) -> Answer:
        program, *arguments = filled(self.command, file=formula)
        options = known_options(program, self.newer_options)
        return _answer_of(run_program(self.name, [program, *options, *arguments]))


@dataclass(frozen=True, kw_only=True)
class BackendSolver(ExternalSolver):
    """A program that reads a plug-in's format. Its numbering is unknown, so it tells no values."""

    backend: Backend

    @property
    def quantifiers(self) -> bool:
        return self.backend.quantifiers

    @property
    def any_prefix(self) -> bool:
        return self.backend.any_prefix

    def answer(
        self, encoded: Encoded, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        if not self.any_prefix:
            encoded = in_three_blocks(self.backend.name, encoded)
        suffix = self.backend.suffixes[0] if self.backend.suffixes else ""
        answer = self._decide_text(self.backend.render(encoded), preprocessor, suffix)
        return answer._replace(values={})


def _answer_of(run: Run) -> Answer:
    """The solver's answer, if there is one that can be trusted.

    Exit code 10 or 20 decides. Exit code 0 is also how some solvers give up, so with it a "no"
    counts only in a standard form. A wrong "yes" is caught when the plan is validated.
    """
    if run.code != 0 and run.code not in EXIT_VERDICTS:
        raise run.failure(f"failed with exit code {run.code}")
    printed = run.read(run.stdout)
    if run.code in EXIT_VERDICTS:
        verdict = EXIT_VERDICTS[run.code]
        if printed.verdict not in (None, verdict):
            raise run.failure(f"printed a verdict that contradicts its exit code {run.code}")
        return Answer(verdict, printed.values)
    if printed.verdict is True or (printed.verdict is False and printed.is_standard):
        return Answer(printed.verdict, printed.values)
    if printed.gave_up:
        raise run.failure(f"gave up with no answer ('{printed.gave_up}'), perhaps at a limit")
    raise run.failure("gave no answer: neither exit code 10 or 20, nor an 's' line")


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
