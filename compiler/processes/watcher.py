"""Runs a whole program in a child process, so that a crash under a memory cap can be explained.

A native library that cannot allocate ends the process on the spot, and no handler in Python runs.
So the original process only forks and watches, for which it needs no more memory than it has.
It holds back the child's stderr, since a library's dying words are noise to the user.

This module needs Linux, which is also where such caps are enforced.
"""

import fcntl
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

from qbfc.processes.caps import died_of_cap

_STDERR = 2
_RETURNED = 64
"""Added to the code that the program returns, to tell it from a library's call of `exit(1)`."""
_OUT_OF_MEMORY = 63
"""The exit code of a child whose program raised MemoryError."""
_DRAIN_SECONDS = 0.05
"""How long the child may have to wait if it fills the pipe of its stderr."""
_PIPE_BYTES = 2**16
"""What a pipe holds."""
_AWAITED = {signal.SIGINT, signal.SIGTERM, signal.SIGCHLD}


def run_watched(program: Callable[[int], int]) -> int:
    """Run `program` in a child process, and return the small exit code that it returns.

    The program gets a file descriptor for the real stderr, and may raise only MemoryError.
    What it writes to descriptor 2 is shown at the end. If memory ran out, in whatever way, that
    text is dropped and this raises MemoryError. Any other fatal signal kills this process too.
    """
    # If SIGCHLD were inherited as ignored, the system would discard the child's exit code.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    usual_mask = signal.pthread_sigmask(signal.SIG_BLOCK, _AWAITED)
    stderr_reader, stderr_writer = os.pipe()
    lifeline_reader, lifeline_writer = os.pipe()

    child = os.fork()
    if child == 0:
        exit_code = _OUT_OF_MEMORY
        try:
            # From here on only the watcher holds the lifeline, so the child cannot outlive it.
            _die_when_closed(lifeline_reader)
            os.close(lifeline_writer)
            real_stderr = os.dup(_STDERR)
            os.dup2(stderr_writer, _STDERR)
            signal.pthread_sigmask(signal.SIG_SETMASK, usual_mask)
            exit_code = _RETURNED + program(real_stderr)
        except MemoryError:
            sys.excepthook(*sys.exc_info())  # These last words say where it happened.
        finally:
            os._exit(exit_code)

    exit_code, held_back = _wait_for(child, stderr_reader)
    for descriptor in (stderr_reader, stderr_writer, lifeline_reader, lifeline_writer):
        os.close(descriptor)
    signal.pthread_sigmask(signal.SIG_SETMASK, usual_mask)
    return _conclude(exit_code, held_back)


def _die_when_closed(pipe_reader: int) -> None:
    """Have the kernel send SIGKILL to this process when the pipe loses its last writer."""
    fcntl.fcntl(pipe_reader, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(pipe_reader, fcntl.F_SETSIG, signal.SIGKILL)
    fcntl.fcntl(pipe_reader, fcntl.F_SETFL, os.O_ASYNC)


def _wait_for(child: int, stderr_reader: int) -> tuple[int, bytes]:
    """Pass on Ctrl-C and SIGTERM until the child ends. Return its exit code and its stderr."""
    os.set_blocking(stderr_reader, False)
    held_back = b""
    while True:
        received = signal.sigtimedwait(_AWAITED, _DRAIN_SECONDS)
        # A signal without a sender comes from the terminal, which has sent it to the child too.
        if received and received.si_signo != signal.SIGCHLD and received.si_pid != 0:
            os.kill(child, received.si_signo)
        ended, status = os.waitpid(child, os.WNOHANG)
        with suppress(BlockingIOError):
            held_back += os.read(stderr_reader, _PIPE_BYTES)
        if ended:
            return os.waitstatus_to_exitcode(status), held_back


def _conclude(exit_code: int, held_back: bytes) -> int:
    """End as the child did, unless it ran out of memory."""
    has_returned = exit_code >= _RETURNED
    if not has_returned:
        last_words = held_back.decode(errors="replace")
        if exit_code == _OUT_OF_MEMORY or died_of_cap(exit_code, last_words):
            raise MemoryError(last_words)
    with suppress(OSError):
        os.write(_STDERR, held_back)
    if has_returned:
        return exit_code - _RETURNED
    if exit_code < 0:
        if -exit_code != signal.SIGKILL:
            signal.signal(-exit_code, signal.SIG_DFL)
        signal.raise_signal(-exit_code)
    return exit_code
