"""`verify`: checks a certificate in a worker process, where a limit or Ctrl-C can stop it.

Nothing of the compiler or the search is imported.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qbfc.api import arguments
from qbfc.ir.diagnostics import FilePath, LimitError, UsageError
from qbfc.ir.lifted import Task
from qbfc.processes.garbage import collector_paused
from qbfc.processes.supervisor import Supervisor
from qbfc.simulation.certificates import verification
from qbfc.simulation.certificates.verification import Verification


def verify(
    task: Task,
    certificate: FilePath,
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Verification:
    """Check the certificate in a folder. A limit, in seconds or megabytes, raises LimitError.

    `progress` is told in words what is being done.
    """
    arguments.require_task(task)
    folder = Path(arguments.folder_name("certificate", certificate))
    seconds = arguments.limit("time_limit", time_limit, "seconds")
    megabytes = arguments.limit("memory_limit", memory_limit, "megabytes")
    if not folder.is_dir():
        raise UsageError(f"'{folder}' is not the folder of a certificate")
    supervisor = Supervisor[str | Verification](
        [partial(_verify, task, folder)],
        seconds=seconds,
        memory=None if megabytes is None else int(megabytes * 2**20),
        catches_interrupts=False,
    )
    with supervisor:
        for _, message in supervisor:
            if isinstance(message, Verification):
                return message
            if progress:
                progress(message)
    raise LimitError(f"the {supervisor.ending} limit was reached, so nothing is verified")


@collector_paused()
def _verify(task: Task, folder: Path, send: Callable[[str | Verification], None]) -> None:
    try:
        send(verification.verify(task, folder, send))
    except OSError as error:
        raise UsageError(f"cannot read '{error.filename or folder}': {error.strerror}") from None
