"""Collects the errors and warnings of one run."""

from collections.abc import Callable, Collection, Iterable
from itertools import islice

from qbfc.frontends.pddl.syntax import Form
from qbfc.ir.diagnostics import Diagnostic, InputError, did_you_mean

MAX_ERRORS = 20
_MAX_CANDIDATES = 2_000
_MAX_SUGGESTED_LENGTH = 100


class Mistake(Exception):
    """Abandons one piece of the input. Points at `form`, or at its item at `index`."""

    def __init__(self, message: str, form: Form, index: int | None = None) -> None:
        super().__init__(message)
        self.form = form
        self.index = index

    def diagnostic(self, severity: str = "error") -> Diagnostic:
        offset = self.form.start if self.index is None else self.form.offset(self.index)
        return self.form.source.diagnostic(max(offset, 0), str(self), severity)


class Report:
    """`with report:` records a `Mistake` from its block, and carries on after the block."""

    def __init__(self) -> None:
        self._errors: list[Diagnostic] = []
        self._warnings: dict[str, Diagnostic] = {}

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, Mistake):
            self.record(error)
            return True
        return False

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return tuple(self._warnings.values())

    def each(self, forms: Iterable[Form], check: Callable[[Form], None]) -> None:
        for form in forms:
            with self:
                check(form)

    def record(self, mistake: Mistake) -> None:
        self._errors.append(mistake.diagnostic())
        if len(self._errors) >= MAX_ERRORS:
            self.stop_on_errors()

    def warn(self, kind: str, message: str, form: Form, index: int | None = None) -> None:
        """Only the first warning of each kind is kept."""
        if kind not in self._warnings:
            self._warnings[kind] = Mistake(message, form, index).diagnostic("warning")

    def stop_on_errors(self) -> None:
        """Raise what was recorded, file by file in reading order, and each message only once."""
        files = [error.file for error in self._errors]
        distinct: dict[tuple[str, str], Diagnostic] = {}
        for error in sorted(self._errors, key=lambda e: (files.index(e.file), e.line, e.column)):
            distinct.setdefault((error.file, error.message), error)
        if distinct:
            raise InputError(*distinct.values()) from None


def suggestion(word: str, known: Collection[str]) -> str:
    """`did_you_mean`, in bounded time however long the word and however many the names."""
    if len(word) > _MAX_SUGGESTED_LENGTH:
        return ""
    if len(known) > _MAX_CANDIDATES:
        alike = (name for name in known if name.endswith(word[-2:]))
        known = list(islice(alike, _MAX_CANDIDATES))
    return did_you_mean(word, known)
