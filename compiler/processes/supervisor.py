"""Jobs in child processes, under one time limit and one memory limit."""

import os
import shutil
import signal
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from enum import StrEnum
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Generic, NamedTuple, Self, TypeAlias, TypeVar

from qbfc.ir.diagnostics import LimitError, QbfcError
from qbfc.processes.caps import memory_cap
from qbfc.processes.children import Setup, flush_streams
from qbfc.processes.family import POLL_SECONDS, Family
from qbfc.processes.trees import own_peak_memory, resident_memory

Message = TypeVar("Message")
Job: TypeAlias = Callable[[Callable[[Message], None]], object]
"""Gets a function that sends a message, which must pickle, to the parent."""


class Ending(StrEnum):
    FINISHED = "finished"
    TIME = "time"
    MEMORY = "memory"
    INTERRUPTED = "interrupted"
    """By a signal that would have raised KeyboardInterrupt. Any other is left to the host."""


class WorkerDied(QbfcError):
    """A worker process ended before its job did. The other jobs still run.

    `job` is the job's index. `is_out_of_memory` says that it ran into a cap such as `ulimit -v`.
    A caller that cannot do without the job should then report the memory limit.
    """

    def __init__(self, message: str, job: int = 0, is_out_of_memory: bool = False) -> None:
        super().__init__(message)
        self.job = job
        self.is_out_of_memory = is_out_of_memory
        if is_out_of_memory:
            self.exit_code = LimitError.exit_code


class _Greeting(NamedTuple):
    """A job's first message."""

    inherited_memory: int


class _Farewell(NamedTuple):
    """A job's last message."""

    error: QbfcError | MemoryError | None
    peak_memory: int


class Supervisor(Generic[Message]):
    """Runs the jobs while its `with` block lasts; iterating gives (job index, message).

    Limits are enforced during iteration, which also raises a job's error. After `WorkerDied`, a
    new iteration goes on with the other jobs. No process or temporary file outlives the block.
    """

    def __init__(
        self,
        jobs: Sequence[Job[Message]],
        seconds: float | None = None,
        memory: int | None = None,
        setup: Setup | None = None,
        catches_interrupts: bool = True,
    ) -> None:
        """`memory` limits the resident bytes that the jobs add to what they inherit."""
        self.ending: Ending | None = None
        """Why the iteration ended; None until it does."""
        self.peak_memory = 0
        """In resident bytes, of all jobs and their descendants together."""
        self._jobs, self._seconds, self._memory = jobs, seconds, memory
        self._setup, self._catches_interrupts = setup, catches_interrupts
        self._running: dict[Connection, int] = {}
        self._inherited: dict[int, int] = {}
        self._has_lost_a_job = False

    def __enter__(self) -> Self:
        self._started = self._measured = time.monotonic()
        with ExitStack() as stack:
            self._catch_interrupts(stack)
            folder = tempfile.mkdtemp(prefix="qbfc-")
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            self._family = Family(folder, self._setup)
            stack.callback(self._kill_workers)
            for index, job in enumerate(self._jobs):
                connection = self._family.start(partial(_run, job, folder, self._family.forks))
                self._running[stack.enter_context(connection)] = index
            self._family.release(list(self._running))
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def __iter__(self) -> Iterator[tuple[int, Message]]:
        while self._running and not self.ending:
            wait(list(self._running), POLL_SECONDS)
            for connection, index in list(self._running.items()):
                has_exited = self._family.children[index].poll() is not None
                if connection.poll():
                    yield from self._receive(connection)
                elif has_exited:
                    raise self._death(index)
            self._check_limits()
        self._kill_workers()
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
        if isinstance(message, _Greeting):
            self._inherited[index] = message.inherited_memory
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
            self._measure_memory()
        if self._seconds is not None and now - self._started >= self._seconds:
            self.ending = self.ending or Ending.TIME

    def _measure_memory(self) -> None:
        sizes = {job: resident_memory(self._family.children[job].pid) for job in self._inherited}
        self.peak_memory = max(self.peak_memory, sum(sizes.values()))
        added = sum(max(size - self._inherited[job], 0) for job, size in sizes.items())
        if self._memory is not None and added > self._memory:
            self.ending = self.ending or Ending.MEMORY

    def _death(self, index: int) -> WorkerDied:
        self._running = {end: job for end, job in self._running.items() if job != index}
        self._has_lost_a_job = True
        child = self._family.children[index]
        deadline = time.monotonic() + 1
        while child.poll() is None and time.monotonic() < deadline:
            time.sleep(0.001)
        code = child.poll() or 0
        if code >= 0:
            return WorkerDied(f"a worker process exited unexpectedly with code {code}", index)
        if -code in (signal.SIGABRT, signal.SIGSEGV) and memory_cap() is not None:
            return WorkerDied("out of memory", index, is_out_of_memory=True)
        hint = "; the system may be out of memory" if -code == signal.SIGKILL else ""
        cause = f"signal {-code} ({signal.strsignal(-code)}){hint}"
        return WorkerDied(f"a worker process died of {cause}", index)

    def _kill_workers(self) -> None:
        self._family.kill(are_done=not self._running and not self._has_lost_a_job)

    def _catch_interrupts(self, stack: ExitStack) -> None:
        def interrupt(*_: object) -> None:
            self.ending = Ending.INTERRUPTED

        if self._catches_interrupts and threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is signal.default_int_handler:
                    stack.callback(signal.signal, number, signal.signal(number, interrupt))


def _run(job: Job[Message], folder: str, is_forked: bool, connection: Connection) -> None:
    connection.send(_Greeting(own_peak_memory() if is_forked else 0))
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
    flush_streams()
    connection.send(_Farewell(error, own_peak_memory()))
