"""Starting a function in a child process: by a fork where that is safe, or else by a new Python.

The *host* is the program that has called qbfc. `multiprocessing.Process` will not do for a
library: it runs the host's main module again when it spawns, cannot send what that module
defines, and denies children to a pool's workers.
"""

import multiprocessing
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import IO, Protocol, TypeAlias

HAS_GROUPS = hasattr(os, "killpg")
"""Whether the system has process groups. Windows has none."""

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


def start(
    target: Target, *, forks: bool, setup: Setup | None = None, stderr: IO[bytes] | None = None
) -> tuple[Child, Connection]:
    """Start a child that leads a new process group, and return it with a connection to it."""
    parent_end, child_end = socket.socketpair()
    with parent_end, child_end:
        child: Child
        if forks:
            child = _fork(target, parent_end, child_end, stderr)
        else:
            child = _spawn(target, setup, child_end, stderr)
        return child, _as_connection(parent_end)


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
