"""Solvers that are programs. Each call writes the formula to a temporary file, and runs one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from qbfc.backends.backend import Backend
from qbfc.backends.dimacs import Dimacs
from qbfc.backends.solvers.formats import FORMATS
from qbfc.backends.solvers.programs import (
    EXIT_VERDICTS,
    Run,
    filled,
    find_program,
    known_options,
    program_version,
    run_program,
)
from qbfc.backends.solvers.solver import Answer, Preprocessor, Solver
from qbfc.backends.three_blocks import in_three_blocks
from qbfc.ir.circuit import Circuit
from qbfc.ir.diagnostics import SolverError
from qbfc.ir.encoded import Encoded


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
