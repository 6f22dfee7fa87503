"""Jobs in child processes, under one time limit and one memory limit."""

import os
import shutil
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from enum import StrEnum
from multiprocessing.connection import Connection, wait
from typing import Generic, NamedTuple, Self, TypeAlias, TypeVar

from qbfc.ir.diagnostics import QbfcError
from qbfc.planning.processes import POLL_SECONDS, Family, own_peak_memory

Message = TypeVar("Message")
Job: TypeAlias = Callable[[Callable[[Message], None]], object]
"""Gets a function that sends a message, which must pickle, to the parent."""


class Ending(StrEnum):
    FINISHED = "finished"
    TIME = "time"
    MEMORY = "memory"
    INTERRUPTED = "interrupted"
    """By Ctrl-C or SIGTERM, which only the main thread can notice."""


class _Farewell(NamedTuple):
    """A job's last message."""

    error: QbfcError | MemoryError | None
    peak_memory: int


class Supervisor(Generic[Message]):
    """Runs the jobs while its `with` block lasts; iterating gives (job index, message).

    Limits are enforced during iteration, which also raises a job's error. No process or
    temporary file of a job outlives the block.
    """

    def __init__(
        self, jobs: Sequence[Job[Message]], seconds: float | None = None, memory: int | None = None
    ) -> None:
        self.ending: Ending | None = None
        """Why the iteration ended; None until it does."""
        self.peak_memory = 0
        """In resident bytes, like `memory`, of all jobs and their descendants together."""
        self._jobs, self._seconds, self._memory = jobs, seconds, memory
        self._running: dict[Connection, int] = {}

    def __enter__(self) -> Self:
        self._started = self._measured = time.monotonic()
        with ExitStack() as stack:
            self._catch_interrupts(stack)
            folder = tempfile.mkdtemp(prefix="qbfc-")
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            self._family = Family(folder)
            stack.callback(lambda: self._family.kill(are_done=not self._running))
            for index, job in enumerate(self._jobs):
                self._running[stack.enter_context(self._family.start(_run, job, folder))] = index
            self._family.release(list(self._running))
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def __iter__(self) -> Iterator[tuple[int, Message]]:
        while self._running and not self.ending:
            wait(list(self._running), POLL_SECONDS)
            for connection, index in list(self._running.items()):
                has_exited = self._family.children[index].exitcode is not None
                if connection.poll():
                    yield from self._receive(connection)
                elif has_exited:
                    raise self._death(index)
            self._check_limits()
        self._family.kill(are_done=not self._running)
        # What was sent before the end still counts.
        for connection in list(self._running):
            while connection in self._running and connection.poll():
                yield from self._receive(connection)
        self._running.clear()
        self.ending = self.ending or Ending.FINISHED

    def _receive(self, connection: Connection) -> Iterator[tuple[int, Message]]:
        index = self._running[connection]
        try:
            message = connection.recv()
        except (EOFError, OSError):
            if not self.ending:
                raise self._death(index) from None
            del self._running[connection]
            return
        if not isinstance(message, _Farewell):
            yield index, message
            return
        del self._running[connection]
        self.peak_memory = max(self.peak_memory, message.peak_memory)
        if isinstance(message.error, MemoryError):
            self.ending = self.ending or Ending.MEMORY
        elif message.error and not self.ending:
            raise message.error

    def _check_limits(self) -> None:
        now = time.monotonic()
        if self.ending or not self._running:
            return
        if now - self._measured >= POLL_SECONDS:
            self._measured = now
            self.peak_memory = max(self.peak_memory, self._family.memory())
        if self._memory is not None and self.peak_memory > self._memory:
            self.ending = Ending.MEMORY
        elif self._seconds is not None and now - self._started >= self._seconds:
            self.ending = Ending.TIME

    def _death(self, index: int) -> QbfcError:
        child = self._family.children[index]
        child.join(1)
        code = child.exitcode or 0
        if code >= 0:
            return QbfcError(f"a worker process exited unexpectedly with code {code}")
        hint = "; the system may be out of memory" if -code == signal.SIGKILL else ""
        return QbfcError(
            f"a worker process died of signal {-code} ({signal.strsignal(-code)}){hint}"
        )

    def _catch_interrupts(self, stack: ExitStack) -> None:
        def interrupt(*_: object) -> None:
            self.ending = Ending.INTERRUPTED

        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    stack.callback(signal.signal, number, signal.signal(number, interrupt))


def _run(connection: Connection, job: Job[Message], folder: str) -> None:
    tempfile.tempdir = os.environ["TMPDIR"] = folder
    error: QbfcError | MemoryError | None = None
    try:
        job(connection.send)
    except QbfcError as raised:
        error = raised
        # Pickling keeps an error's notes, but neither its cause nor its traceback.
        if raised.__cause__:
            error.add_note(traceback.format_exc())
    except MemoryError:
        error = MemoryError()
    except Exception as raised:
        error = QbfcError(f"internal error: {type(raised).__name__}: {raised}")
        error.add_note(traceback.format_exc())
    # The parent may kill this process as soon as it has the farewell.
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    connection.send(_Farewell(error, own_peak_memory()))
