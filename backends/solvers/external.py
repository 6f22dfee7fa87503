"""Solvers that are programs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from qbfc.backends.backend import Backend
from qbfc.backends.dimacs import Dimacs
from qbfc.backends.solvers.programs import (
    EXIT_VERDICTS,
    Run,
    filled,
    find_program,
    known_options,
    run_program,
)
from qbfc.backends.solvers.solver import FORMATS, Answer, Preprocessor, Solver
from qbfc.ir.circuit import Circuit
from qbfc.ir.diagnostics import SolverError
from qbfc.ir.encoded import Encoded


@dataclass(frozen=True)
class ExternalSolver(Solver):
    command: tuple[str, ...]
    """The program and its arguments, in which `{file}` stands for the formula."""
    newer_options: tuple[str, ...] = ()
    """Options that some versions need and others refuse: given if `--help` lists them."""

    @property
    def takes_instances(self) -> bool:
        return self.format == Dimacs.format

    def is_installed(self) -> bool:
        return find_program(self.command[0]) is not None

    def decide(
        self, circuit: Circuit, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        listing = FORMATS[self.format](circuit, wanted)
        return self._decide_text(listing.text(), preprocessor).translated(listing, wanted)

    def _decide_text(
        self, chunks: Iterable[str], preprocessor: Preprocessor | None, suffix: str = ""
    ) -> Answer:
        self.require_usable(preprocessor)
        try:
            with TemporaryDirectory(prefix="qbfc-") as folder:
                # QFUN tells the format by the suffix.
                formula = Path(folder, f"formula{suffix or f'.{self.format}'}")
                with formula.open("w", encoding="utf-8", newline="") as stream:
                    stream.writelines(chunks)
                return self.decide_file(formula, preprocessor)
        except OSError as error:
            raise SolverError(f"cannot hand the formula to '{self.name}': {error}") from None

    def decide_file(self, formula: Path, preprocessor: Preprocessor | None) -> Answer:
        if preprocessor:
            smaller = formula.with_stem("simplified")
            verdict, removed = preprocessor.simplify(formula, smaller)
            if verdict is not None:
                return Answer(verdict, removed, by_preprocessor=True)
            answer = self.decide_file(smaller, None)
            return Answer(answer.is_true, {**removed, **answer.values})
        program, *arguments = filled(self.command, file=formula)
        options = known_options(program, self.newer_options)
        return _answer(run_program(self.name, [program, *options, *arguments]))


@dataclass(frozen=True, kw_only=True)
class BackendSolver(ExternalSolver):
    """A program that reads a plug-in's format. Its numbering is unknown, so it tells no values."""

    backend: Backend

    @property
    def quantifiers(self) -> bool:
        return self.backend.quantifiers

    def answer(
        self, encoded: Encoded, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        suffix = "".join(self.backend.suffixes[:1])
        answer = self._decide_text(self.backend.render(encoded), preprocessor, suffix)
        return answer._replace(values={})


def _answer(run: Run) -> Answer:
    """The exit code decides. Exit code 0 is also how some solvers give up."""
    if run.code and run.code not in EXIT_VERDICTS:
        raise run.failure(f"failed with exit code {run.code}")
    printed = run.read(run.stdout)
    verdict = EXIT_VERDICTS.get(run.code)
    if verdict is None and (printed.verdict or printed.is_standard):
        verdict = printed.verdict
    if verdict is None and printed.gave_up:
        raise run.failure(f"gave up with no answer ('{printed.gave_up}'), perhaps at a limit")
    if verdict is None:
        raise run.failure("gave no answer: neither exit code 10 or 20, nor an 's' line")
    if printed.verdict not in (None, verdict):
        raise run.failure(f"printed a verdict that contradicts its exit code {run.code}")
    return Answer(verdict, printed.values)
