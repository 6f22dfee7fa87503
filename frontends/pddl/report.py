"""Collects the errors and warnings of one run, so that a user sees several mistakes at once."""

from collections.abc import Callable, Iterable

from qbfc.frontends.pddl.mistakes import Mistake
from qbfc.frontends.pddl.syntax import Form
from qbfc.ir.diagnostics import Diagnostic, InputError

MAX_ERRORS = 20
"""About a screenful. Reading stops there, so a million faulty facts take no time."""


class Report:
    """The messages so far. `with report:` records a `Mistake` from its block, and carries on."""

    def __init__(self) -> None:
        self._mistakes: list[Mistake] = []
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
        self._mistakes.append(mistake)
        if len(self._mistakes) >= MAX_ERRORS:
            self.stop_on_errors()

    def warn(self, kind: str, message: str, form: Form, index: int | None = None) -> None:
        """Warn at the form or at its item at `index`, unless there is a warning of this kind."""
        if kind not in self._warning_by_kind:
            self._warning_by_kind[kind] = Mistake(message, form, index).diagnostic("warning")

    def add_warnings(self, warnings: Iterable[Diagnostic]) -> None:
        """Take over warnings from before the parser. Each message counts once for each file."""
        for warning in warnings:
            self._warning_by_kind.setdefault(f"{warning.file}: {warning.message}", warning)

    def stop_on_errors(self) -> None:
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
        if errors:
            raise InputError(*errors) from None
