"""Runs commands under a limit on CPU time, which a busy machine disturbs little."""

import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from tempfile import TemporaryFile

import psutil

import qbfc
from qbfc.cli import DONE, LIMIT, NO
from qbfc.processes.trees import kill

QBFC = [sys.executable, "-m", "qbfc"]
POLL_SECONDS = 0.1

Command = list[str]


def cpu_seconds() -> float:
    """Sum the CPU time of this process's descendants, those that have ended included."""
    this = psutil.Process()
    total = this.cpu_times().children_user + this.cpu_times().children_system
    for process in this.children(recursive=True):
        with suppress(psutil.Error):
            times = process.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total


def output_of(
    command: Command, folder: str, deadline: float, answers: Collection[int] = (DONE,)
) -> str | None:
    """Run a command, and return what it prints. None means no answer, or none by the CPU deadline.

    `answers` are the exit codes that count as one.
    """
    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            command,
            # A killed solver leaves its files behind.
            env={**os.environ, "TMPDIR": folder},
            stdout=output,
            stderr=errors,
            start_new_session=True,
        )
        try:
            while process.poll() is None and cpu_seconds() < deadline:
                time.sleep(POLL_SECONDS)
        finally:
            if process.poll() is None:
                kill([process.pid], find_strays=True)
                process.wait()
        if cpu_seconds() >= deadline:
            return None
        if process.returncode not in answers:
            if process.returncode in (NO, LIMIT, -signal.SIGKILL):
                return None
            errors.seek(0)
            raise qbfc.SolverError(f"{shlex.join(command)} failed:\n{errors.read()}")
        output.seek(0)
        return output.read()
