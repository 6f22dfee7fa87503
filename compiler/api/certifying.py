"""The option `certificate` of `solve`: where a certificate may go, and how it gets there.

A worker process makes the files in a temporary folder, under what is left of the search's limits.
Only a whole certificate is then moved to the user's folder.
"""

import os
import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from qbfc.api import arguments
from qbfc.ir.diagnostics import LimitError, UsageError
from qbfc.ir.lifted import Task
from qbfc.pipeline.kinds import kind_of
from qbfc.pipeline.manager import Phase
from qbfc.pipeline.registry import plugin_loader
from qbfc.processes.garbage import collector_paused
from qbfc.processes.supervisor import Ending, Supervisor, WorkerDied
from qbfc.search.certificate import Answered, write_certificate
from qbfc.search.request import Objective, Request
from qbfc.search.result import Result
from qbfc.search.running.search import Search
from qbfc.simulation.certificates import folder as files


def destination(certificate: object, request: Request) -> Path:
    """Check that the request's answer can be certified, and return the folder for that."""
    question = request.settings.question
    if question:
        raise UsageError(f"--certificate is about plans, and does not go with {question.option}")
    kind_of(request.task).require("certificate")
    other_answers = {
        "--cheapest": request.objective is Objective.CHEAPEST,
        "--satisficing": request.objective is Objective.ANY,
        "--plans": request.plans is not None,
        "--step": request.stride is not None,
    }
    for option, is_given in other_answers.items():
        if is_given:
            raise UsageError(
                f"--certificate shows that one plan is shortest, or that there is none; "
                f"it does not go with {option}"
            )
    folder = Path(arguments.folder_name("certificate", certificate))
    _check_destination(folder, request.task)
    return folder


def _check_destination(folder: Path, task: Task) -> None:
    """Raise now if the certificate could not go there, or would replace anything but another."""
    refusal = f"cannot write a certificate to '{folder}'"
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise UsageError(f"{refusal}: it is not a folder")
    existing = folder if os.path.isdir(folder) else folder.parent
    if not os.path.isdir(existing) or not os.access(existing, os.W_OK | os.X_OK):
        raise UsageError(f"{refusal}: '{existing}' is not a folder that can be written to")
    try:
        earlier = files.files_of(files.read_manifest(folder))
    except UsageError as error:
        raise UsageError(f"{refusal}, which holds one already: {error}") from None
    except (files.Refusal, OSError):
        earlier = []
    inputs = set(map(os.path.realpath, task.files))
    for name in files.FILES:
        path = folder / name
        is_ours = (
            name in earlier and not os.path.isdir(path) and os.path.realpath(path) not in inputs
        )
        if os.path.lexists(path) and not is_ours:
            raise UsageError(f"{refusal}: its {name} is no part of an earlier certificate")


def certify(search: Search, folder: Path, watch: Callable[[Result], None] | None) -> Result:
    """Certify the answer of a search that has ended, within what is left of its limits."""
    result = search.status.result()
    started = time.monotonic()

    def report(doing: str) -> None:
        if watch:
            watch(replace(result, certifying=doing))

    warnings: tuple[str, ...] = ()
    try:
        _write(search, folder, report)
    except (LimitError, WorkerDied, UsageError) as error:
        warnings = (f"no certificate was written: {error}",)
    else:
        result = replace(result, certificate=str(folder))
    phase = Phase("certificate", time.monotonic() - started, sizes={}, warnings=warnings)
    return replace(result, stats=(*result.stats, phase))


def _write(search: Search, folder: Path, report: Callable[[str], None]) -> None:
    request, status = search.asked, search.status
    result = status.result()
    if status.limit or not (result.shortest or result.status in ("no-plan", "unsolvable")):
        raise LimitError(_why_ended(status.limit))
    answered = Answered(request, result, status.reason)
    supervisor = Supervisor[str | Path](
        [partial(_make, answered)],
        seconds=search.seconds_left(),
        memory=request.memory,
        setup=plugin_loader(),
    )
    with supervisor:
        for _, message in supervisor:
            if isinstance(message, str):
                report(message)
                continue
            # The folder may have changed during a long search.
            _check_destination(folder, request.task)
            try:
                _publish(message, folder)
            except OSError as error:
                raise UsageError(f"cannot write to '{folder}': {error.strerror}") from None
            return
    raise LimitError(_why_ended(supervisor.ending))


def _why_ended(limit: str | None) -> str:
    if limit == Ending.INTERRUPTED:
        return "the run was interrupted"
    return f"the {limit} limit was reached" if limit else "the plan is not proved to be shortest"


@collector_paused()
def _make(answered: Answered, send: Callable[[str | Path], None]) -> None:
    try:
        # This lies in the supervisor's folder, which goes when the worker does.
        made = Path(tempfile.mkdtemp())
        write_certificate(answered, made, send)
    except OSError as error:
        raise LimitError(f"cannot write a temporary file: {error.strerror}") from None
    send(made)


def _publish(made: Path, folder: Path) -> None:
    """Copy the files to a draft on the folder's own disk, and from there only rename."""
    exists = folder.is_dir()
    draft = (folder if exists else folder.parent) / f".qbfc-{os.urandom(8).hex()}.tmp"
    draft.mkdir()
    try:
        for file in made.iterdir():
            shutil.move(file, draft)
        if not exists:
            draft.rename(folder)
            return
        # The manifest is the first to go and the last to come, so it never stands beside a mixture.
        for name in files.FILES:
            (folder / name).unlink(missing_ok=True)
        for name in reversed(files.FILES):
            if (draft / name).exists():
                (draft / name).rename(folder / name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
