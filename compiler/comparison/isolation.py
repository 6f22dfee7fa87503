"""Does one run's work in a child process, and turns every way it can end into a record."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from qbfc.comparison.record import Record
from qbfc.ir.diagnostics import InputError, LimitError, QbfcError
from qbfc.processes.supervisor import Ending, Supervisor

MEGABYTE = 2**20

Tell: TypeAlias = Callable[[dict[str, Any]], None]
"""Sets fields of the record. What is told before a limit strikes is kept."""


def isolated(
    blank: Record, work: Callable[[Tell], None], seconds: float | None, megabytes: float | None
) -> Record:
    """Unless the work tells its own time and memory, they are those of all its processes."""
    told: dict[str, Any] = {}
    memory = None if megabytes is None else int(megabytes * MEGABYTE)
    supervisor = Supervisor[dict[str, Any]]([work], seconds, memory)
    with supervisor:
        started = time.monotonic()
        try:
            for _, fields in supervisor:
                told |= fields
        except QbfcError as error:
            told |= failure(error)
        told.setdefault("seconds", time.monotonic() - started)
    if supervisor.ending == Ending.INTERRUPTED:
        raise KeyboardInterrupt
    if "status" not in told:
        told |= {"status": "limit", "limit": str(supervisor.ending)}
    told.setdefault("peak_megabytes", supervisor.peak_memory / MEGABYTE or None)
    return replace(blank, **{name: _rounded(value) for name, value in told.items()})


def failure(error: QbfcError) -> dict[str, Any]:
    if isinstance(error, LimitError):
        return {"status": "limit", "limit": "size", "message": str(error)}
    status = "bad-input" if isinstance(error, InputError) else "error"
    return {"status": status, "message": str(error)}


def _rounded(value: Any) -> Any:
    return round(value, 4) if isinstance(value, float) else value
