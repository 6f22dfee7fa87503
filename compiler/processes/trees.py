"""Measuring, pausing and killing a process together with all that it has started.

A *leader* is the id of a child that leads its own process group. Most of its descendants are in
that group, and one signal reaches them all. A *stray* has left the group, as under a nested
supervisor or a wrapper such as `timeout`, and is found only by searching the tree of processes.

psutil takes longer to import than a small task takes to solve, and it finds descendants by reading
every process of the machine. So Linux's own files are read where they can answer.
"""

import os
import signal
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

HAS_GROUPS = hasattr(os, "killpg")
"""Whether the system has process groups. Windows has none."""
DYING_SECONDS = 1.0
"""How long to wait for a process that is known to be ending."""
DYING_POLL_SECONDS = 0.001

_KILOBYTE = 1024


def resident_memory(leader: int) -> int:
    """Return the resident bytes of a leader and all its descendants together."""
    if _is_childless(leader):
        with suppress(OSError), open(f"/proc/{leader}/statm", "rb") as sizes:
            _, resident_pages, *_ = sizes.read().split()
            return int(resident_pages) * os.sysconf("SC_PAGE_SIZE")

    import psutil

    total = 0
    for process in _with_descendants([leader]):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def own_peak_memory() -> int:
    """Return the most resident bytes that this process, or a child that it waited for, has had."""
    if sys.platform == "win32":
        return 0
    import resource

    unit = 1 if sys.platform == "darwin" else _KILOBYTE
    of_children = unit * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    of_self = _peak_since_exec() or unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return max(of_self, of_children)


def is_paused(pid: int) -> bool:
    """Say whether a signal has stopped the process, as Ctrl-Z does. One that is gone is not."""
    if sys.platform == "linux":
        with suppress(OSError), open(f"/proc/{pid}/status", "rb") as status:
            return b"\nState:\tT" in status.read()

    import psutil

    try:
        return psutil.Process(pid).status() == psutil.STATUS_STOPPED
    except psutil.Error:
        return False


def set_paused(leaders: list[int], is_paused: bool) -> None:
    """Stop or resume the leaders and all their descendants."""
    import psutil

    for process in _with_descendants(leaders):
        with suppress(psutil.Error):
            if is_paused:
                process.suspend()
            else:
                process.resume()


def kill(leaders: list[int], *, find_strays: bool) -> None:
    """Kill the leaders' groups, and if asked also the descendants that have left them."""
    # A stopped process can neither start another nor exit, so the tree holds still for the search.
    _signal_groups(leaders, "SIGSTOP")
    try:
        if find_strays and not all(_is_childless(leader) for leader in leaders):
            _kill_trees(leaders)
    finally:
        _signal_groups(leaders, "SIGKILL")


def _is_childless(leader: int) -> bool:
    """Say whether Linux lists no child for any of the leader's threads. If in doubt, say no."""
    if sys.platform != "linux":
        return False
    threads = f"/proc/{leader}/task"
    try:
        for thread in os.listdir(threads):
            with open(f"{threads}/{thread}/children", "rb") as children:
                if children.read():
                    return False
        # The id of a child that has ended may be a stranger's by now.
        return os.getpgid(leader) == leader
    except OSError:
        return False


def _peak_since_exec() -> int | None:
    """Read Linux's peak of resident bytes, or return None on another system.

    `ru_maxrss` survives exec, so in a spawned process it is at least the peak that the host once
    had. `VmHWM` belongs to the address space, and starts afresh with it.
    """
    with suppress(OSError), open("/proc/self/status", "rb") as status:
        for line in status:
            if line.startswith(b"VmHWM:"):
                _, kilobytes, _ = line.split()
                return int(kilobytes) * _KILOBYTE
    return None


def _with_descendants(leaders: list[int]) -> list["psutil.Process"]:
    import psutil

    processes = []
    for pid in leaders:
        with suppress(psutil.Error, ProcessLookupError):
            # The id of a child that has ended may be a stranger's by now.
            if not HAS_GROUPS or os.getpgid(pid) == pid:
                leader = psutil.Process(pid)
                processes += [leader, *leader.children(recursive=True)]
    return processes


def _kill_trees(leaders: list[int]) -> None:
    """Kill every descendant with the group that it may lead, and wait until all are dead."""
    import psutil

    processes = _with_descendants(leaders)
    for process in processes:
        with suppress(psutil.Error, ProcessLookupError):
            _signal_groups([process.pid], "SIGKILL")
            process.kill()
    deadline = time.monotonic() + DYING_SECONDS
    for process in processes:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(DYING_POLL_SECONDS)


def _signal_groups(leaders: Iterable[int], signal_name: str) -> None:
    """Signal each leader's group. The signal is given by name, since Windows does not define it."""
    if not HAS_GROUPS:
        return
    for leader in leaders:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.Signals[signal_name])
