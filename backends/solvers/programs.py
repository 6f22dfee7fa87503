"""Finding and running external programs. No shell is involved."""

import shutil
import signal
import subprocess
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from qbfc.backends.solvers.output import Printout, read_output
from qbfc.ir.diagnostics import InputError, SolverError

EXIT_VERDICTS = {10: True, 20: False}


def find_program(name: str) -> str | None:
    """On PATH, or else the copy that pyqbf ships."""
    if found := shutil.which(name):
        return found
    # pyqbf's launchers on PATH cost an interpreter's start, so prefer what they launch.
    spec = find_spec("pyqbf")
    folders = Path(spec.origin).parents if spec and spec.origin else ()
    homes = [str(folder / "bin") for folder in folders if folder.name == "cmeel.prefix"]
    copies = (shutil.which(f"pyqbf_{name}", path=home) for home in (*homes, None))
    return next(filter(None, copies), None)


class Run(NamedTuple):
    """A program that has exited of its own accord."""

    name: str
    code: int
    stdout: str
    stderr: str

    def read(self, output: str) -> Printout:
        try:
            return read_output(output, "its output")
        except InputError as error:
            raise SolverError(f"'{self.name}' printed nonsense\n{error}") from None

    def failure(self, what: str) -> SolverError:
        lines = (self.stderr.strip() or self.stdout.strip()).splitlines()[-3:]
        shown = ("".join(c if c.isprintable() else " " for c in line[:200]) for line in lines)
        return SolverError("\n  ".join([f"'{self.name}' {what}", *shown]))


def run_program(name: str, command: Sequence[str]) -> Run:
    """Limits are the business of the caller's supervisor."""
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    except OSError as error:
        raise SolverError(f"cannot run '{name}': {error.strerror}") from None
    stdout, stderr = (output.decode(errors="replace") for output in (done.stdout, done.stderr))
    run = Run(name, done.returncode, stdout, stderr)
    if run.code < 0:
        raise run.failure(f"died of signal {-run.code} ({signal.strsignal(-run.code)})")
    return run


def known_options(program: str, options: Sequence[str]) -> list[str]:
    """Those of the options that this version of the program lists in its help."""
    return [option for option in options if option.partition("=")[0] in _help(program)]


@cache
def _help(program: str) -> str:
    run = run_program(program, [program, "--help"])
    return run.stdout + run.stderr


def filled(template: Sequence[str], **paths: Path) -> list[str]:
    """The command, with its program found and each `{key}` replaced."""
    program, *words = template
    for key, path in paths.items():
        words = [word.replace(f"{{{key}}}", str(path)) for word in words]
    return [find_program(program) or program, *words]
