"""Starting a function in a child process, by a fork where that is safe and else by a new Python.

`multiprocessing.Process` will not do for a library: it runs the host's main module again when it
spawns, cannot send what that module defines, and denies children to a pool's workers.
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
from typing import Protocol, TypeAlias

HAS_GROUPS = hasattr(os, "killpg")

Target: TypeAlias = Callable[[Connection], None]
Setup: TypeAlias = Callable[[], None]
"""Runs in a new Python before the target is unpickled, to restore what a fork would inherit."""

_BOOTSTRAP = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)


class Child(Protocol):
    """The part of `subprocess.Popen` that a forked child offers too."""

    pid: int

    def poll(self) -> int | None: ...

    def wait(self) -> int: ...

    def kill(self) -> None: ...


def may_fork() -> bool:
    """Not beside other threads, whose locks a child would inherit, nor against the host's wish."""
    wished = multiprocessing.get_start_method(allow_none=True)
    usual = "spawn" if sys.platform in ("darwin", "win32") else "fork"
    return (wished or usual) == "fork" and hasattr(os, "fork") and threading.active_count() == 1


def start(target: Target, forks: bool, setup: Setup | None = None) -> tuple[Child, Connection]:
    """The child leads a process group of its own. It gets the connection's other end."""
    ours, theirs = socket.socketpair()
    with ours, theirs:
        child = _Forked(target, ours, theirs) if forks else _spawn(target, setup, theirs)
        return child, _connection(ours)


def flush_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()


def serve() -> None:
    """The main function of a spawned child."""
    _reset_signals()
    end, setup, target = pickle.load(sys.stdin.buffer)
    if sys.platform == "win32":
        own = socket.fromshare(end)
    else:
        own = socket.socket(fileno=end)
    own.set_inheritable(False)
    if restore := pickle.loads(setup):
        restore()
    pickle.loads(target)(_connection(own))


class _Forked:
    def __init__(self, target: Target, ours: socket.socket, theirs: socket.socket) -> None:
        self._code: int | None = None
        flush_streams()
        self.pid = os.fork()
        if self.pid:
            with suppress(ProcessLookupError):
                os.setpgid(self.pid, 0)
            return
        try:
            ours.close()
            _reset_signals()
            target(_connection(theirs))
            os._exit(0)
        finally:
            os._exit(1)

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def wait(self) -> int:
        return self._reap(0) or 0

    def kill(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)

    def _reap(self, options: int) -> int | None:
        if self._code is None:
            try:
                pid, status = os.waitpid(self.pid, options)
            except ChildProcessError:  # The host reaps its children itself.
                pid, status = self.pid, 0
            self._code = os.waitstatus_to_exitcode(status) if pid else None
        return self._code


def _spawn(target: Target, setup: Setup | None, theirs: socket.socket) -> Child:
    import cloudpickle

    work = cloudpickle.dumps(setup), cloudpickle.dumps(target)
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", _BOOTSTRAP],
        stdin=subprocess.PIPE,
        pass_fds=[theirs.fileno()] if HAS_GROUPS else [],
        process_group=0 if HAS_GROUPS else None,
    )
    if sys.platform == "win32":
        end = theirs.share(child.pid)
    else:
        end = theirs.fileno()
    assert child.stdin
    with suppress(BrokenPipeError), child.stdin:
        pickle.dump(sys.path, child.stdin)
        pickle.dump((end, *work), child.stdin)
    return child


def _connection(end: socket.socket) -> Connection:
    # The host may have set a default time-out, which makes new sockets non-blocking.
    end.setblocking(True)
    return Connection(end.detach())


def _reset_signals() -> None:
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
