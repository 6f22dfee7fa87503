"""Child processes that pause and die with their parent."""

import os
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection

from qbfc.processes import trees
from qbfc.processes.children import HAS_GROUPS, Child, Setup, Target, may_fork, start

POLL_SECONDS = 0.05


class Family:
    """A guardian process watches this one, so no signal handler is taken from the host.

    A thread in each child would not do, since a SAT call holds the interpreter lock.
    """

    def __init__(self, folder: str, setup: Setup | None) -> None:
        self.children: list[Child] = []
        self.forks = may_fork()
        self._folder = folder
        self._setup = setup
        self._guardians: list[Child] = []

    def start(self, target: Target) -> Connection:
        child, connection = start(partial(_when_guarded, target), self.forks, self._setup)
        self.children.append(child)
        return connection

    def release(self, connections: Sequence[Connection]) -> None:
        """Let the children begin, which they must not before the guardian is there."""
        guard = partial(_guard, os.getpid(), self._pids(), self._folder)
        guardian, connection = start(guard, self.forks)
        self._guardians.append(guardian)
        for waiting in connections:
            with suppress(ConnectionError):
                waiting.send_bytes(b"go")
        connection.close()

    def kill(self, are_done: bool) -> None:
        """If all children `are_done`, there is no tree to search for those that left the group."""
        if self.children:
            trees.kill(self._pids(), search=not are_done)
        for child in (*self.children, *self._guardians):
            child.kill()
            child.wait()
        self.children, self._guardians = [], []

    def _pids(self) -> list[int]:
        return [child.pid for child in self.children]


def _when_guarded(target: Target, connection: Connection) -> None:
    with suppress(EOFError, ConnectionError):
        connection.recv_bytes()
        target(connection)


def _guard(parent_pid: int, pids: list[int], folder: str, _: Connection) -> None:
    # Most searches are over by then, and are spared the import.
    time.sleep(4 * POLL_SECONDS)
    import psutil

    is_paused = False
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_pid)
        # A pipe would tell too early. A group that is stopped before it is orphaned gets SIGHUP,
        # which breaks up the tree before it is searched.
        while os.getppid() == parent_pid if HAS_GROUPS else parent.is_running():
            # Ctrl-Z reaches only the terminal's own process group.
            if is_paused != (parent.status() == psutil.STATUS_STOPPED):
                is_paused = not is_paused
                trees.set_paused(pids, is_paused)
            time.sleep(POLL_SECONDS)
    trees.kill(pids, search=True)
    shutil.rmtree(folder, ignore_errors=True)
