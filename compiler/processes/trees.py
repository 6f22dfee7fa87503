"""Measuring, pausing and killing a process together with all that it has started."""

import os
import signal
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING

from qbfc.processes.children import HAS_GROUPS

if TYPE_CHECKING:
    import psutil


def resident_memory(leader: int) -> int:
    import psutil

    total = 0
    for process in _members([leader]):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def own_peak_memory() -> int:
    """The most resident bytes of this process, or of a child that it waited for."""
    if sys.platform == "win32":
        return 0
    import resource

    whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * max(resource.getrusage(who).ru_maxrss for who in whose)


def set_paused(leaders: list[int], is_paused: bool) -> None:
    import psutil

    for process in _members(leaders):
        with suppress(psutil.Error):
            process.suspend() if is_paused else process.resume()


def kill(leaders: list[int], search: bool) -> None:
    """Kill the leaders' groups, and with `search` also the descendants that have left them."""
    _signal_groups(leaders, "SIGSTOP")
    try:
        if search:
            _kill_members(leaders)
    finally:
        _signal_groups(leaders, "SIGKILL")


def _members(leaders: list[int]) -> list["psutil.Process"]:
    import psutil

    found = []
    for pid in leaders:
        with suppress(psutil.Error, ProcessLookupError):
            # The number of a child that has ended may be a stranger's by now.
            if not HAS_GROUPS or os.getpgid(pid) == pid:
                leader = psutil.Process(pid)
                found += [leader, *leader.children(recursive=True)]
    return found


def _kill_members(leaders: list[int]) -> None:
    import psutil

    processes = _members(leaders)
    for process in processes:
        with suppress(psutil.Error, ProcessLookupError):
            # Nested families, and wrappers such as `timeout`, lead groups of their own.
            _signal_groups([process.pid], "SIGKILL")
            process.kill()
    deadline = time.monotonic() + 1
    for process in processes:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.001)


def _signal_groups(leaders: Iterable[int], name: str) -> None:
    for leader in leaders if HAS_GROUPS else ():
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.Signals[name])
