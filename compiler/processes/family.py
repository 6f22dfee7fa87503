"""Child processes that pause and die with their parent, even if that is killed by SIGKILL.

One further child, the *guardian*, polls the parent and stops, resumes or kills the others. So no
signal handler is taken from the host. A watching thread in each child would not do, since a call
of a SAT solver holds the interpreter lock.
"""

import os
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import IO

from qbfc.processes import trees
from qbfc.processes.children import HAS_GROUPS, Child, Setup, Target, may_fork, start

POLL_SECONDS = 0.05
"""How often limits and the parent are checked: soon enough for a person, and at little cost."""


class Family:
    """Children and their guardian. Call `add` for each child, then `begin`, and last `kill`."""

    def __init__(self, folder: str, setup: Setup | None) -> None:
        """`folder` holds temporary files. The guardian removes it if the parent dies."""
        self.children: list[Child] = []
        self.forks = may_fork()
        self._folder = folder
        self._setup = setup
        self._guardian: Child | None = None

    def add(self, target: Target, stderr: IO[bytes] | None) -> Connection:
        """Start a child, which waits for `begin` before it runs the target."""
        waiting_target = partial(_run_when_told, target)
        child, connection = start(
            waiting_target, forks=self.forks, setup=self._setup, stderr=stderr
        )
        self.children.append(child)
        return connection

    def begin(self, connections: Sequence[Connection]) -> None:
        """Start the guardian, and only then let the children work, so that none goes unguarded."""
        guard = partial(_guard, os.getpid(), self._pids(), self._folder)
        self._guardian, unused_connection = start(guard, forks=self.forks)
        for connection in connections:
            with suppress(ConnectionError):
                connection.send_bytes(b"go")
        unused_connection.close()

    def kill(self, *, all_finished: bool) -> None:
        """Kill everyone. If all children have finished their work, that takes a shorter way."""
        if self.children:
            trees.kill(self._pids(), find_strays=not all_finished)
        members = list(self.children)
        if self._guardian:
            members.append(self._guardian)
        for member in members:
            member.kill()
            member.wait()
        self.children = []
        self._guardian = None

    def _pids(self) -> list[int]:
        return [child.pid for child in self.children]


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
