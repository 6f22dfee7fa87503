"""Doing one run's work in a child process, and turning every way it can end into a record."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from qbfc.comparison.record import DECIMALS, BoundRecord, Record
from qbfc.ir.diagnostics import InputError, LimitError, QbfcError
from qbfc.processes.children import Setup
from qbfc.processes.supervisor import Ending, Supervisor, WorkerDied

MEGABYTE = 2**20

Fields: TypeAlias = dict[str, Any]
"""Values for some fields of a record, by their names. `bound` sets one entry of `bounds`."""
Report: TypeAlias = Callable[[Fields], None]
"""Sets fields of the run's record. What is reported before a limit strikes is kept."""


class Limits(NamedTuple):
    """What a piece of work may take. None is no limit."""

    seconds: float | None
    megabytes: float | None

    @classmethod
    def of(cls, settings: Record) -> "Limits":
        return cls(settings.time_limit, settings.memory_limit)


def isolated(
    settings: Record, work: Callable[[Report], None], limits: Limits, setup: Setup | None = None
) -> Record:
    """Do the work under the limits, and return the settings with what it has reported.

    Unless the work reports its time and memory itself, they are those of all its processes.
    A new Python runs `setup` first, outside the limits.
    """
    fields: Fields = {}
    bounds: dict[tuple[str, int], BoundRecord] = {}
    most_bytes = None if limits.megabytes is None else int(limits.megabytes * MEGABYTE)
    with Supervisor[Fields]([work], limits.seconds, most_bytes, setup) as supervisor:
        try:
            for _, reported in supervisor:
                fields.update(reported)
                if entry := fields.pop("bound", None):
                    bounds[entry.strategy, entry.k] = entry
        except QbfcError as error:
            fields.update(failure_fields(error))
        fields.setdefault("seconds", supervisor.seconds)
    if supervisor.ending == Ending.INTERRUPTED:
        raise KeyboardInterrupt
    if "status" not in fields:
        fields.update(status="limit", limit=str(supervisor.ending))
    fields.setdefault("peak_megabytes", supervisor.peak_memory / MEGABYTE or None)
    if bounds:
        fields["bounds"] = tuple(BoundRecord(**_rounded(vars(each))) for each in bounds.values())
        for name in ("calls", "recovery_calls", "recovery_seconds"):
            fields[name] = sum(getattr(each, name) for each in bounds.values())
    return replace(settings, **_rounded(fields))


def failure_fields(error: QbfcError) -> Fields:
    """Describe how a run ended that raised this error."""
    if isinstance(error, WorkerDied) and error.is_out_of_memory:
        return {"status": "limit", "limit": "memory"}
    if isinstance(error, LimitError):
        return {"status": "limit", "limit": "size", "message": str(error)}
    status = "bad-input" if isinstance(error, InputError) else "error"
    return {"status": status, "message": str(error)}


def _rounded(fields: Fields) -> Fields:
    return {
        name: round(value, DECIMALS) if isinstance(value, float) else value
        for name, value in fields.items()
    }
