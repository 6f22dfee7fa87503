"""Finding and running external programs. No shell is involved."""

import shutil
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from qbfc.backends.solvers.output import Printout, read_output
from qbfc.ir.diagnostics import InputError, SolverError, blank_unprintable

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
