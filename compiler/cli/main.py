"""Picks the command, and turns every way it can end into an exit code."""

import atexit
import gc
import os
import shlex
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from qbfc._version import VERSION
from qbfc.cli import streams
from qbfc.cli.commands import COMMANDS
from qbfc.cli.exit_codes import DONE, FAILED, LIMIT


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    streams.prepare()
    if words == ["--version"]:
        streams.show(f"qbfc {VERSION}")
        return DONE
    # qbfc does no linear algebra, and NumPy's pool of threads slows its start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Python's last collection of garbage would take a fifth of a small run.
    atexit.register(gc.freeze)
    # SIGTERM unwinds as Ctrl-C does, so that no half-written file stays behind.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _dispatch(words)
    except KeyboardInterrupt:
        return _fail("interrupted", LIMIT)
    except Exception as error:
        return _report(error)
    finally:
        signal.signal(signal.SIGTERM, previous)
        # argparse leaves its help in the buffer.
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                streams.write(stream, ())


def _dispatch(words: list[str]) -> int:
    from qbfc.ir.diagnostics import UsageError, did_you_mean

    first = words[0] if words else ""
    if first not in COMMANDS and not first.startswith("-") and not os.path.exists(first):
        if first == "help":
            return _dispatch([*words[1:2], "--help"])
        if hint := did_you_mean(first, COMMANDS):
            raise UsageError(f"'{first}' is neither a file nor a command{hint}")
    name = words.pop(0) if first in COMMANDS else "compile"
    command = import_module(f"qbfc.cli.{name}")
    # argparse would take the value in `--passes -name` for an option.
    for place in reversed(range(len(words) - 1)):
        if words[place] == "--passes":
            words[place : place + 2] = [f"--passes={words[place + 1]}"]
    parser = command.parser()
    arguments, unknown = parser.parse_known_intermixed_args(words)
    if unknown:
        late = [word for word in words if word in COMMANDS and first not in COMMANDS]
        reason = f"unrecognized arguments: {' '.join(unknown)}"
        parser.error(f"the command '{late[0]}' must come first" if late else reason)
    arguments.command = shlex.join(["qbfc", name, *words])
    code: int = command.run(arguments)
    return code


def _report(error: Exception) -> int:
    from traceback import format_exception

    from qbfc.ir.diagnostics import InputError, QbfcError

    if os.environ.get("QBFC_DEBUG"):
        streams.note("".join(format_exception(error)))
    match error:
        case InputError():
            streams.note(str(error))
            return error.exit_code
        case QbfcError():
            return _fail(str(error), error.exit_code)
        case MemoryError():
            return _fail("out of memory", LIMIT)
        case OSError():
            return _fail(str(error), FAILED)
    return _fail(f"internal error: {error!r} (QBFC_DEBUG=1 shows where)", FAILED)


def _fail(message: str, code: int) -> int:
    streams.note(f"qbfc: error: {message}")
    return code
