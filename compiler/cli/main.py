"""The entry point. It sees to it that lack of memory, however early, ends in one line and code 4.

Under a low cap such as `ulimit -v`, any import may fail. So this module imports next to nothing
before its handler is in place.
"""

from __future__ import annotations

import atexit
import gc
import os
import sys
from typing import TYPE_CHECKING, NoReturn

from qbfc.cli import LIMIT
from qbfc.processes import caps

if TYPE_CHECKING:
    from collections.abc import Sequence


def run_and_exit() -> NoReturn:
    """Be the `qbfc` program: run the command in `sys.argv`, and end the process with its code."""
    exit_code = main()
    # Python would spend a twentieth of a small run on taking its modules apart. That can be
    # skipped, since all output is flushed, unless a plug-in has left a file of its own open.
    registry = sys.modules.get("qbfc.pipeline.registry")
    if registry and not registry.has_plugins():
        atexit.register(os._exit, exit_code)
    sys.exit(exit_code)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, by default the one in `sys.argv`, and return its exit code."""
    try:
        if argv is None:
            return _run_as_program(sys.argv[1:])
        return _run(list(argv))
    except Exception as error:
        if not (isinstance(error, MemoryError) or caps.is_near_cap()):
            raise
        _report_out_of_memory(error)
        return LIMIT


def _run(words: list[str]) -> int:
    from qbfc.cli.dispatch import run_command

    return run_command(words)


def _run_as_program(words: list[str]) -> int:
    """Run a command that has the process to itself, and so is free to fork it."""
    # Importing and compiling make many objects and hardly a cycle, so collecting only costs time.
    gc.disable()
    if sys.platform != "linux" or caps.memory_cap() is None:
        return _run(words)

    from qbfc.cli import streams
    from qbfc.processes.watcher import run_watched

    def run_in_child(real_stderr: int) -> int:
        streams.send_notes_to(real_stderr)
        try:
            return _run(words)
        except SystemExit as request:  # argparse ends in this way.
            return int(request.code or 0)
        except KeyboardInterrupt:
            return LIMIT

    # Each thread of NumPy's OpenBLAS reserves tens of megabytes, and qbfc uses none of them.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    streams.prepare()
    return run_watched(run_in_child)


def _report_out_of_memory(error: Exception) -> None:
    """Write straight to the descriptor, which needs no import and no buffer."""
    try:
        if os.environ.get("QBFC_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        os.write(2, b"qbfc: error: out of memory\n")
    except OSError:
        return  # Nobody reads stderr any more.
