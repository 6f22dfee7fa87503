"""Caps that the system puts on a process's memory, as with `ulimit -v` and `ulimit -d`.

Under a cap an allocation simply fails, and each library reacts in its own way. Python raises
MemoryError, the loader of shared libraries ImportError, C++ and Rust abort, OpenBLAS exits, and
code that does not check gets a segmentation fault. This module recognises all of those.

It is needed when memory has run out already, so it imports next to nothing.
"""

import errno
import sys

_LEAST_ROOM = 16 * 2**20
"""In bytes. Nearer to the cap than this, a failure is put down to the cap, whatever it says."""

_PHRASES = (
    "memoryerror",  # Python
    "can't start new thread",
    "failed to map segment",  # The loader of shared libraries
    "cannot map zero-fill pages",
    "cannot allocate memory",  # ENOMEM
    "resource temporarily unavailable",  # EAGAIN: there is no room for a thread's stack
    "bad_alloc",  # C++
    "outofmemory",  # MiniSat and its descendants
    "out of memory",
    "memory allocation",  # Rust and OpenBLAS
)
"""How libraries say that an allocation failed, in lower case."""


def memory_cap() -> int | None:
    """Return the lower of the caps on address space and on data, in bytes, or None without any."""
    if sys.platform == "win32":
        return None
    import resource

    caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min((cap for cap in caps if cap != resource.RLIM_INFINITY), default=None)


def is_near_cap() -> bool:
    """Tell whether this process can allocate hardly any more."""
    try:
        bytes(_LEAST_ROOM)  # The pages are never touched, so this costs no time.
    except MemoryError:
        return True
    return False


def is_out_of_memory(error: BaseException) -> bool:
    """Tell whether an exception, or the one that it was raised from, is due to lack of memory."""
    while error.__cause__ is not None:
        error = error.__cause__
    if isinstance(error, MemoryError):
        return True
    if isinstance(error, OSError) and error.errno == errno.ENOMEM:
        return True

    from qbfc.ir.diagnostics import QbfcError, SolverError

    if isinstance(error, SolverError):
        # A solver program inherits the cap, and the error quotes what it printed last.
        return memory_cap() is not None and _mentions_memory(str(error))
    if isinstance(error, QbfcError):
        return False
    if is_near_cap():
        return True
    # SystemError is what an extension module gives that forgot to raise MemoryError.
    is_telling = isinstance(error, SystemError) or _mentions_memory(str(error))
    return is_telling and memory_cap() is not None


def died_of_cap(exit_code: int, last_words: str) -> bool:
    """Tell whether a child process that crashed under a cap did so for lack of memory.

    `exit_code` is negative for a signal, and `last_words` is what the child wrote to stderr.
    A crash that the child explains in some other way is a fault, and must be reported as one.
    """
    import signal

    if _mentions_memory(last_words):
        return True
    if exit_code in (-signal.SIGSEGV, -signal.SIGBUS):
        return True  # A null pointer from malloc was used, or the stack could not grow.
    return exit_code in (1, -signal.SIGABRT) and not last_words.strip()


def _mentions_memory(text: str) -> bool:
    lower_case = text.lower()
    return any(phrase in lower_case for phrase in _PHRASES)
