"""Child processes that pause and die with their parent, even if that is killed by SIGKILL.

One further child, the *guardian*, polls the parent and stops, resumes or kills the others. So no
signal handler is taken from the host. A watching thread in each child would not do, since a call
of a SAT solver holds the interpreter lock.

A child is started by a fork where that is safe, or else by a new Python. The *host* is the
program that has called qbfc. `multiprocessing.Process` will not do for a library: it runs the
host's main module again when it spawns, cannot send what that module defines, and denies children
to a pool's workers.
"""

import multiprocessing
import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import IO, Protocol, TypeAlias

from qbfc.processes import trees
from qbfc.processes.trees import HAS_GROUPS

POLL_SECONDS = 0.05
"""How often limits and the parent are checked: soon enough for a person, and at little cost."""

Target: TypeAlias = Callable[[Connection], None]
"""The function that a child runs. It gets a connection to the parent."""
Setup: TypeAlias = Callable[[], None]
"""Runs in a new Python before the target is unpickled, to restore what a fork would inherit."""

_STDERR = 2
_BOOTSTRAP = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)
"""The program of a new Python. It takes over the host's `sys.path` before it imports qbfc."""


class Child(Protocol):
    """The part of `subprocess.Popen` that a forked child offers too."""

    pid: int

    def poll(self) -> int | None: ...

    def wait(self) -> int: ...

    def kill(self) -> None: ...


def may_fork() -> bool:
    """Tell whether a fork is safe, and agrees with the start method that the host has chosen."""
    if not hasattr(os, "fork"):
        return False
    if threading.active_count() > 1:
        return False  # The child would inherit locks that the other threads hold.
    default_method = "spawn" if sys.platform in ("darwin", "win32") else "fork"
    return (multiprocessing.get_start_method(allow_none=True) or default_method) == "fork"


class Family:
    """Children and their guardian. Call `add` for each child, then `begin`, and last `kill`."""

    def __init__(self, folder: str, setup: Setup | None) -> None:
        """`folder` holds temporary files. The guardian removes it if the parent dies."""
        self.forks = may_fork()
        self._folder = folder
        self._setup = setup
        self._children: list[Child] = []
        self._guardian: Child | None = None

    def add(self, target: Target, stderr: IO[bytes] | None) -> tuple[Child, Connection]:
        """Start a child, which waits for `begin` before it runs the target."""
        child, connection = self._start(partial(_run_when_told, target), self._setup, stderr)
        self._children.append(child)
        return child, connection

    def begin(self, connections: Sequence[Connection]) -> None:
        """Start the guardian, and only then let the children work, so that none goes unguarded."""
        guard = partial(_guard, os.getpid(), self._pids(), self._folder)
        self._guardian, unused_connection = self._start(guard, setup=None, stderr=None)
        for connection in connections:
            with suppress(ConnectionError):
                connection.send_bytes(b"go")
        unused_connection.close()

    def kill(self, *, all_finished: bool) -> None:
        """Kill everyone. If all children have finished their work, that takes a shorter way."""
        trees.kill(self._pids(), find_strays=not all_finished)
        for member in filter(None, (*self._children, self._guardian)):
            member.kill()
            member.wait()
        self._children = []
        self._guardian = None

    def _start(
        self, target: Target, setup: Setup | None, stderr: IO[bytes] | None
    ) -> tuple[Child, Connection]:
        """Start a child that leads a new process group, and return it with a connection to it."""
        parent_end, child_end = socket.socketpair()
        with parent_end, child_end:
            if self.forks:
                child = _fork(target, parent_end, child_end, stderr)
            else:
                child = _spawn(target, setup, child_end, stderr)
            return child, _as_connection(parent_end)

    def _pids(self) -> list[int]:
        return [child.pid for child in self._children]


def flush_streams() -> None:
    """Flush stdout and stderr, which the host may have closed or set to None."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()


def serve() -> None:
    """Be the main function of a spawned child: read from stdin what `_spawn` sent, and run it."""
    _reset_signals()
    socket_handle, pickled_setup, pickled_target = pickle.load(sys.stdin.buffer)
    if sys.platform == "win32":
        child_end = socket.fromshare(socket_handle)
    else:
        child_end = socket.socket(fileno=socket_handle)
    child_end.set_inheritable(False)
    setup = pickle.loads(pickled_setup)
    if setup:
        setup()
    target = pickle.loads(pickled_target)
    target(_as_connection(child_end))


def _run_when_told(target: Target, connection: Connection) -> None:
    # If the parent dies before the guardian is there, the connection closes and the child ends.
    with suppress(EOFError, ConnectionError):
        connection.recv_bytes()
        target(connection)


def _guard(parent_pid: int, child_pids: list[int], folder: str, _: Connection) -> None:
    """Be the guardian: pause the children with the parent, and clean up once it is gone."""
    are_children_paused = False
    while _is_parent_alive(parent_pid):
        # Ctrl-Z reaches only the terminal's process group, which the children have left.
        is_parent_paused = trees.is_paused(parent_pid)
        if are_children_paused != is_parent_paused:
            trees.set_paused(child_pids, is_parent_paused)
            are_children_paused = is_parent_paused
        time.sleep(POLL_SECONDS)
    trees.kill(child_pids, find_strays=True)
    shutil.rmtree(folder, ignore_errors=True)


def _is_parent_alive(parent_pid: int) -> bool:
    # The closing of a pipe would tell too early, before the children are orphans. A group that is
    # stopped before it is orphaned gets SIGHUP, which breaks up the tree of processes before
    # `trees.kill` has searched it.
    if HAS_GROUPS:
        return os.getppid() == parent_pid
    # Windows gives an orphan no new parent.
    import psutil

    return psutil.pid_exists(parent_pid)


class _ForkedChild:
    """A handle on a forked process. As in `subprocess`, a negative exit code is a signal."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._exit_code: int | None = None

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def wait(self) -> int:
        return self._reap(options=0) or 0

    def kill(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)

    def _reap(self, options: int) -> int | None:
        if self._exit_code is None:
            try:
                has_ended, status = os.waitpid(self.pid, options)
            except ChildProcessError:  # The host reaps its children itself.
                self._exit_code = 0
            else:
                if has_ended:
                    self._exit_code = os.waitstatus_to_exitcode(status)
        return self._exit_code


def _fork(
    target: Target, parent_end: socket.socket, child_end: socket.socket, stderr: IO[bytes] | None
) -> Child:
    flush_streams()  # Or else both processes would write what is in the buffers.
    pid = os.fork()
    if pid != 0:
        with suppress(ProcessLookupError):
            os.setpgid(pid, 0)
        return _ForkedChild(pid)

    # The child must never return into the host's code, nor run the host's exit handlers.
    try:
        parent_end.close()
        if stderr:
            os.dup2(stderr.fileno(), _STDERR)
        _reset_signals()
        target(_as_connection(child_end))
        os._exit(0)
    finally:
        os._exit(1)


def _spawn(
    target: Target, setup: Setup | None, child_end: socket.socket, stderr: IO[bytes] | None
) -> Child:
    # Unlike pickle, cloudpickle can send lambdas, and classes that the host's main module defines.
    import cloudpickle

    pickled_setup = cloudpickle.dumps(setup)
    pickled_target = cloudpickle.dumps(target)
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", _BOOTSTRAP],
        stdin=subprocess.PIPE,
        stderr=stderr,
        pass_fds=[child_end.fileno()] if HAS_GROUPS else [],
        process_group=0 if HAS_GROUPS else None,
    )
    if sys.platform == "win32":
        socket_handle = child_end.share(child.pid)
    else:
        socket_handle = child_end.fileno()
    assert child.stdin
    # A child that dies at once is noticed later, by whoever waits for its messages.
    with suppress(BrokenPipeError), child.stdin:
        pickle.dump(sys.path, child.stdin)
        pickle.dump((socket_handle, pickled_setup, pickled_target), child.stdin)
    return child


def _as_connection(end: socket.socket) -> Connection:
    # The host may have set a default time-out, which makes new sockets non-blocking.
    end.setblocking(True)
    return Connection(end.detach())


def _reset_signals() -> None:
    """Drop the host's signal handling. What Ctrl-C means is for the parent to decide."""
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
