"""Running jobs in worker processes, under one time limit and one memory limit.

A solver in the middle of a call cannot be relied on to stop, so each job gets a process that can
be killed. A worker sends `_Started`, then its job's own messages, and last `_Finished`. The
supervisor hands the messages to its caller, and checks the limits in between:

    with Supervisor([job], seconds=60) as supervisor:
        for job_index, message in supervisor:
            ...
    if supervisor.ending == Ending.TIME:
        ...
"""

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
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import IO, Generic, NamedTuple, Self, TypeAlias, TypeVar

from qbfc.ir.diagnostics import LimitError, QbfcError
from qbfc.processes import caps, trees
from qbfc.processes.children import POLL_SECONDS, Child, Family, Setup, flush_streams

Message = TypeVar("Message")
Job: TypeAlias = Callable[[Callable[[Message], None]], object]
"""The work of one process. It gets a function that sends a message, which must pickle."""

_LONGEST_START = 60.0
"""In seconds. A worker that is still starting by then hangs, and the time limit begins to run."""


class Ending(StrEnum):
    """Why a supervisor stopped giving messages."""

    FINISHED = "finished"
    TIME = "time"
    MEMORY = "memory"
    INTERRUPTED = "interrupted"
    """A signal came that would have raised KeyboardInterrupt. Any other is left to the host."""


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


class _Started(NamedTuple):
    """A worker's first message."""

    bytes_at_start: int


class _Finished(NamedTuple):
    """A worker's last message."""

    error: QbfcError | MemoryError | None
    peak_bytes: int


@dataclass
class _Worker:
    """What the supervisor knows of one job's process."""

    job: int
    process: Child
    connection: Connection
    held_stderr: IO[bytes] | None
    """Under a memory cap, stderr goes to this file, so that dying words can be read and dropped."""
    bytes_at_start: int | None = None
    """Its resident memory before the job: the host's, or a new Python's. None until then."""
    is_running: bool = True
    has_finished: bool = False
    """Whether its job has returned or raised, rather than died or been killed."""

    def take_stderr(self) -> str:
        """Return what was held back of the process's stderr, and forget it."""
        file, self.held_stderr = self.held_stderr, None
        if file is None:
            return ""
        file.seek(0)
        return file.read().decode(errors="replace")


class Supervisor(Generic[Message]):
    """Runs the jobs while its `with` block lasts. Iterating gives pairs of job index and message.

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
        """The limits count from when the workers are ready: `memory` is the bytes that jobs add.

        `setup` runs before that, in each worker that is a new Python rather than a fork.
        With `catches_interrupts`, Ctrl-C ends the iteration instead of raising KeyboardInterrupt.
        """
        self.ending: Ending | None = None
        """Why the iteration ended; None until it does."""
        self.peak_memory = 0
        """In resident bytes, of all jobs and their descendants together."""
        self._jobs = jobs
        self._time_limit = seconds
        self._memory_limit = memory
        self._setup = setup
        self._catches_interrupts = catches_interrupts
        self._workers: list[_Worker] = []

    def __enter__(self) -> Self:
        self._entered_at = self._ready_at = self._measured_at = time.monotonic()
        # The clean-up runs in reverse order: at once if starting fails, or else in `__exit__`.
        with ExitStack() as cleanup:
            self._catch_interrupts(cleanup)
            folder = tempfile.mkdtemp(prefix="qbfc-")
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
            files = cleanup.enter_context(ExitStack())
            cleanup.callback(self._show_held_stderr)
            # The family sees to it that the workers die with this process, however that ends.
            self._family = Family(folder, self._setup)
            cleanup.callback(self._kill_workers)
            for index, job in enumerate(self._jobs):
                self._workers.append(self._start_worker(index, job, folder, files))
            self._family.begin([worker.connection for worker in self._workers])
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def starting_seconds(self) -> float:
        """How long it took until all workers were ready, or has taken so far."""
        is_starting = any(worker.bytes_at_start is None for worker in self._running())
        ready_at = time.monotonic() if is_starting else self._ready_at
        return min(ready_at - self._entered_at, _LONGEST_START)

    @property
    def seconds(self) -> float:
        """The time so far that counts against the limit."""
        return max(time.monotonic() - self._entered_at - self.starting_seconds, 0)

    def __iter__(self) -> Iterator[tuple[int, Message]]:
        while self._running() and not self.ending:
            wait([worker.connection for worker in self._running()], POLL_SECONDS)
            for worker in self._running():
                # Asked in this order, a worker that sends and then exits is not taken for dead.
                has_exited = worker.process.poll() is not None
                if worker.connection.poll():
                    yield from self._receive(worker)
                elif has_exited:
                    raise self._death_of(worker)
            self._check_limits()
        self._kill_workers()
        # What was sent before the end still counts.
        for worker in self._running():
            while worker.is_running and worker.connection.poll():
                yield from self._receive(worker)
            worker.is_running = False
        self._end(Ending.FINISHED)

    def _start_worker(
        self, index: int, job: Job[Message], folder: str, files: ExitStack
    ) -> _Worker:
        held_stderr = None
        if caps.memory_cap() is not None:
            held_stderr = files.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        target = partial(_run_job, job, folder, self._family.forks)
        process, connection = self._family.add(target, held_stderr)
        return _Worker(index, process, files.enter_context(connection), held_stderr)

    def _running(self) -> list[_Worker]:
        return [worker for worker in self._workers if worker.is_running]

    def _end(self, ending: Ending) -> None:
        """Note a reason to stop, unless there is an earlier one."""
        if self.ending is None:
            self.ending = ending

    def _receive(self, worker: _Worker) -> Iterator[tuple[int, Message]]:
        """Read one message, and yield it if it is for the caller."""
        try:
            message = worker.connection.recv()
        except (EOFError, OSError):
            if not self.ending:
                raise self._death_of(worker) from None
            worker.is_running = False
            return
        if isinstance(message, _Started):
            worker.bytes_at_start = message.bytes_at_start
            self._ready_at = time.monotonic()
        elif isinstance(message, _Finished):
            worker.is_running = False
            worker.has_finished = True
            self.peak_memory = max(self.peak_memory, message.peak_bytes)
            if isinstance(message.error, MemoryError):
                self._end(Ending.MEMORY)
            elif message.error and not self.ending:
                raise message.error
        else:
            yield worker.job, message

    def _check_limits(self) -> None:
        if self.ending or not self._running():
            return
        now = time.monotonic()
        if now - self._measured_at >= POLL_SECONDS:
            self._measured_at = now
            self._check_memory()
        if self._time_limit is not None and self.seconds >= self._time_limit:
            self._end(Ending.TIME)

    def _check_memory(self) -> None:
        total_bytes = added_bytes = 0
        for worker in self._workers:
            if worker.bytes_at_start is not None:
                resident_bytes = trees.resident_memory(worker.process.pid)
                total_bytes += resident_bytes
                added_bytes += max(resident_bytes - worker.bytes_at_start, 0)
        self.peak_memory = max(self.peak_memory, total_bytes)
        if self._memory_limit is not None and added_bytes > self._memory_limit:
            self._end(Ending.MEMORY)

    def _death_of(self, worker: _Worker) -> WorkerDied:
        """Give up on a worker whose process has ended unasked, and say what happened to it."""
        worker.is_running = False
        # Its connection closes a moment before its exit code can be had.
        deadline = time.monotonic() + trees.DYING_SECONDS
        while worker.process.poll() is None and time.monotonic() < deadline:
            time.sleep(trees.DYING_POLL_SECONDS)
        exit_code = worker.process.poll() or 0

        if worker.held_stderr:
            last_words = worker.take_stderr()
            if caps.died_of_cap(exit_code, last_words):
                return WorkerDied("out of memory", worker.job, is_out_of_memory=True)
            _write_to_stderr(last_words)
        return WorkerDied(f"a worker process {_describe_exit(exit_code)}", worker.job)

    def _kill_workers(self) -> None:
        self._family.kill(all_finished=all(worker.has_finished for worker in self._workers))

    def _show_held_stderr(self) -> None:
        if self.ending != Ending.MEMORY:
            for worker in self._workers:
                _write_to_stderr(worker.take_stderr())

    def _catch_interrupts(self, cleanup: ExitStack) -> None:
        """Until the clean-up, take over the signals that would raise KeyboardInterrupt."""

        def interrupt(*_: object) -> None:
            self.ending = Ending.INTERRUPTED

        is_main_thread = threading.current_thread() is threading.main_thread()
        if not (self._catches_interrupts and is_main_thread):
            return
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) is signal.default_int_handler:
                previous_handler = signal.signal(number, interrupt)
                cleanup.callback(signal.signal, number, previous_handler)


def _run_job(job: Job[Message], folder: str, is_forked: bool, connection: Connection) -> None:
    """Be the main function of a worker."""
    # A fork starts at its peak. A new Python may have been larger already, as it read the job.
    held = trees.own_peak_memory() if is_forked else trees.resident_memory(os.getpid())
    connection.send(_Started(held))
    tempfile.tempdir = os.environ["TMPDIR"] = folder
    if caps.memory_cap() is not None:
        # Rust, which OxiDD is written in, hangs if memory runs out while it prints a backtrace.
        os.environ["RUST_BACKTRACE"] = "0"
    error = None
    try:
        job(connection.send)
    except Exception as raised:
        error = _for_parent(raised)
    # The parent may kill this process as soon as it has the last message.
    flush_streams()
    connection.send(_Finished(error, peak_bytes=trees.own_peak_memory()))


def _for_parent(error: Exception) -> QbfcError | MemoryError:
    """Turn the exception that is being handled into one that pickles and that callers expect."""
    if caps.is_out_of_memory(error):
        return MemoryError()
    if isinstance(error, QbfcError) and not error.__cause__:
        return error
    if not isinstance(error, QbfcError):
        error = QbfcError(f"internal error: {type(error).__name__}: {error}")
    # Pickling keeps an error's notes, but neither its cause nor its traceback.
    error.add_note(traceback.format_exc())
    return error


def _describe_exit(exit_code: int) -> str:
    if exit_code >= 0:
        return f"exited unexpectedly with code {exit_code}"
    number = -exit_code
    description = f"died of signal {number} ({signal.strsignal(number)})"
    if number == signal.SIGKILL:
        description += "; the system may be out of memory"
    return description


def _write_to_stderr(text: str) -> None:
    # The host may have closed stderr, or set it to None.
    if text:
        with suppress(OSError, ValueError, AttributeError):
            sys.stderr.write(text)
