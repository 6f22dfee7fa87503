"""Collects the errors and warnings of one run, so that a user sees several mistakes at once."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from qbfc.frontends.pddl.mistakes import Mistake
from qbfc.frontends.pddl.syntax import Form
from qbfc.ir.diagnostics import Diagnostic, InputError

MAX_ERRORS = 20
"""About a screenful. Reading stops at so many different errors."""
MAX_REPEATS = 10_000
"""It also stops after so many repeats of them, so a million faulty facts take no time."""


class ErrorReport:
    """The messages so far. `with report:` records a `Mistake` from its block, and carries on."""

    def __init__(self) -> None:
        self._mistakes: list[Mistake] = []
        self._kinds: set[tuple[str, str]] = set()
        """Those of the mistakes, each with its file."""
        self._repeats = 0
        self._warning_by_kind: dict[str, Diagnostic] = {}

    def __enter__(self) -> None:
        pass

    def __exit__(self, error_type: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, Mistake):
            self.record(error)
            return True
        return False

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return tuple(self._warning_by_kind.values())

    def read_each(self, forms: Iterable[Form], read: Callable[[Form], None]) -> None:
        """Call `read` on each form, and go on to the next after a mistake."""
        for form in forms:
            with self:
                read(form)

    def record(self, mistake: Mistake) -> None:
        kind = (mistake.form.source.name, mistake.kind)
        if kind in self._kinds:
            self._repeats += 1
        # No repeat is shown, but the first few may lead to the cause.
        if kind not in self._kinds or self._repeats < MAX_ERRORS:
            self._mistakes.append(mistake)
        self._kinds.add(kind)
        if len(self._kinds) >= MAX_ERRORS or self._repeats >= MAX_REPEATS:
            self.stop_on_errors(" (reading stopped early, so there may be more errors)")

    def warn(self, kind: str, message: str, form: Form, index: int | None = None) -> None:
        """Warn at the form or at its item at `index`, unless there is a warning of this kind."""
        if kind not in self._warning_by_kind:
            self._warning_by_kind[kind] = Mistake(message, form, index).diagnostic("warning")

    def add_warnings(self, warnings: Iterable[Diagnostic]) -> None:
        """Take over warnings from before the parser. Each message counts once for each file."""
        for warning in warnings:
            self._warning_by_kind.setdefault(f"{warning.file}: {warning.message}", warning)

    def stop_on_errors(self, last_words: str = "") -> None:
        """Raise `InputError` for what was recorded, if anything: file by file, in reading order."""
        if not self._mistakes:
            return
        # A faultless file need not wait for this module's patterns to compile.
        from qbfc.frontends.pddl.foreign_notation import trace_to_notation

        by_file: dict[str, list[Mistake]] = {}
        for mistake in self._mistakes:
            by_file.setdefault(mistake.form.source.name, []).append(mistake)
        errors = []
        for mistakes in by_file.values():
            first_of_kind: dict[str, Mistake] = {}
            for mistake in sorted(trace_to_notation(mistakes), key=lambda mistake: mistake.offset):
                first_of_kind.setdefault(mistake.kind, mistake)
            errors += [mistake.diagnostic() for mistake in first_of_kind.values()]
        *others, last = errors
        raise InputError(*others, replace(last, message=last.message + last_words)) from None
