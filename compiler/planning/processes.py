"""Starting, measuring and killing a family of child processes."""

import multiprocessing
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import psutil

CAN_FORK = hasattr(os, "fork")
POLL_SECONDS = 0.05

_starting = threading.Lock()


def _renew_lock() -> None:
    global _starting
    _starting = threading.Lock()


if CAN_FORK:
    os.register_at_fork(after_in_child=_renew_lock)


class Family:
    """Children that share a process group, and so are killed together with all that they start.

    A guardian process does the killing if this process dies first. A thread in each child would
    not do, since a SAT call holds the interpreter lock.
    """

    def __init__(self, folder: str) -> None:
        self.children: list[BaseProcess] = []
        self._folder = folder
        self._guardian: BaseProcess | None = None

    def start(self, target: Callable[..., None], *arguments: object) -> Connection:
        """Run `target(connection, *arguments)`, and give the connection's other end."""
        with _exclusive_start():
            ours, theirs = multiprocessing.Pipe()
            with theirs:
                self.children.append(_start(_when_guarded, ours, theirs, target, arguments))
        if CAN_FORK:
            os.setpgid(self._pids()[-1], self._pids()[0])
        return ours

    def release(self, connections: Sequence[Connection]) -> None:
        """Let the children begin, which they must not before the guardian is there."""
        with _exclusive_start():
            self._guardian = _start(_guard, os.getpid(), self._pids(), self._folder)
        if CAN_FORK and self._guardian.pid:
            # In a group of its own, it outlives a signal to our whole group.
            os.setpgid(self._guardian.pid, 0)
        for connection in connections:
            connection.send_bytes(b"go")

    def memory(self) -> int:
        """The resident bytes of the children and their descendants."""
        import psutil

        total = 0
        for process in _with_descendants(self._pids()):
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def kill(self, are_done: bool) -> None:
        """If all children `are_done`, there is no tree to search for those that left the group."""
        if self.children:
            _kill(self._pids(), search=not are_done)
        if self._guardian:
            self._guardian.kill()
            self.children.append(self._guardian)
        for child in self.children:
            child.kill()
            child.join()
        self.children, self._guardian = [], None

    def _pids(self) -> list[int]:
        return [child.pid for child in self.children if child.pid]


@contextmanager
def _exclusive_start() -> Iterator[None]:
    """Keeps one thread's children from inheriting what another thread has half made."""
    with _starting:
        if threading.active_count() > 1:
            import psutil  # noqa: F401 (a child forked during its import could never import it)
        # A daemon, such as a Dask worker, is denied children for fear of orphans. Ours are guarded.
        this = multiprocessing.current_process()
        was_daemon, this.daemon = this.daemon, False
        try:
            yield
        finally:
            this.daemon = was_daemon


def _start(target: Callable[..., None], *arguments: object) -> BaseProcess:
    context: Any = multiprocessing.get_context("fork" if CAN_FORK else "spawn")
    process: BaseProcess = context.Process(target=target, args=arguments)
    process.start()
    return process


def _when_guarded(
    parents: Connection, own: Connection, target: Callable[..., None], arguments: Sequence[object]
) -> None:
    parents.close()
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    with suppress(EOFError, ConnectionError):
        own.recv_bytes()
        target(own, *arguments)


def _guard(parent: int, pids: list[int], folder: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if CAN_FORK:
        # A pipe would tell too early. A group that is stopped before it is orphaned gets SIGHUP,
        # which breaks up the tree before it is searched.
        while os.getppid() == parent:
            time.sleep(POLL_SECONDS)
    elif handle := multiprocessing.parent_process():
        handle.join()
    _kill(pids, search=True)
    shutil.rmtree(folder, ignore_errors=True)


def _with_descendants(pids: list[int]) -> list["psutil.Process"]:
    import psutil

    found = []
    for pid in pids:
        with suppress(psutil.Error, ProcessLookupError):
            # The number of a child that has ended may be a stranger's by now.
            if not CAN_FORK or os.getpgid(pid) == pids[0]:
                child = psutil.Process(pid)
                found += [child, *child.children(recursive=True)]
    return found


def _kill(pids: list[int], search: bool) -> None:
    _signal_group(pids[0], "SIGSTOP")
    try:
        if search:
            _kill_tree(pids)
    finally:
        _signal_group(pids[0], "SIGKILL")


def _kill_tree(pids: list[int]) -> None:
    import psutil

    processes = _with_descendants(pids)
    for process in processes:
        with suppress(psutil.Error, ProcessLookupError):
            # Nested families, and wrappers such as `timeout`, lead groups of their own.
            _signal_group(process.pid, "SIGKILL")
            process.kill()
    deadline = time.monotonic() + 1
    for process in processes:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.001)


def _signal_group(leader: int, name: str) -> None:
    if CAN_FORK:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.Signals[name])


def own_peak_memory() -> int:
    """The most resident bytes of this process, or of a child that it waited for."""
    if sys.platform == "win32":
        return 0
    import resource

    whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * max(resource.getrusage(who).ru_maxrss for who in whose)
