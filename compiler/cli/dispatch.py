"""Picks the command, parses its arguments, and turns every way it can end into an exit code."""

import atexit
import gc
import os
import shlex
import signal
import sys
from contextlib import suppress
from importlib import import_module

from qbfc._version import VERSION
from qbfc.cli import COMMANDS, DONE, FAILED, LIMIT, streams
from qbfc.processes.caps import is_out_of_memory


def run_command(words: list[str]) -> int:
    """Run the command that the words after `qbfc` name, and return its exit code.

    Lack of memory is left to the caller, as a MemoryError.
    """
    streams.prepare()
    # qbfc does no linear algebra, and NumPy's pool of threads slows its start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Python's last collection of garbage would take a fifth of a small run.
    atexit.register(gc.freeze)
    # SIGTERM unwinds as Ctrl-C does, so that no half-written file stays behind.
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _parse_and_run(words)
    except KeyboardInterrupt:
        return _fail("interrupted", LIMIT)
    except Exception as error:
        if is_out_of_memory(error):
            raise MemoryError from error
        return _report(error)
    finally:
        signal.signal(signal.SIGTERM, previous_handler)
        # argparse and plug-ins write without `streams`, and may leave text in a buffer.
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                streams.write(stream, ())


def _parse_and_run(words: list[str]) -> int:
    if words == ["--version"]:
        streams.show(f"qbfc {VERSION}")
        return DONE
    is_named = bool(words) and words[0] in COMMANDS
    if is_named:
        name, *words = words
    else:
        first = words[0] if words else ""
        if not first.startswith("-") and not os.path.exists(first):
            if first == "help":
                topic = words[1:2]
                return _parse_and_run([*topic, "--help"])
            _refuse_misspelt_command(first)
        name = "compile"

    command = import_module(f"qbfc.cli.{name}")
    parser = command.parser()
    words = _with_passes_attached(words)
    arguments, unknown = parser.parse_known_intermixed_args(words)
    if unknown:
        misplaced = [word for word in words if word in COMMANDS]
        if misplaced and not is_named:
            parser.error(f"the command '{misplaced[0]}' must come first")
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    arguments.command = shlex.join(["qbfc", name, *words])
    exit_code: int = command.run(arguments)
    return exit_code


def _refuse_misspelt_command(word: str) -> None:
    from qbfc.ir.diagnostics import UsageError, did_you_mean

    hint = did_you_mean(word, COMMANDS)
    if hint:
        raise UsageError(f"'{word}' is neither a file nor a command{hint}")


def _with_passes_attached(words: list[str]) -> list[str]:
    """Write `--passes -name` as `--passes=-name`, or argparse takes the value for an option."""
    attached: list[str] = []
    for word in words:
        if attached and attached[-1] == "--passes":
            attached[-1] = f"--passes={word}"
        else:
            attached.append(word)
    return attached


def _report(error: Exception) -> int:
    """Explain an error on stderr, and return its exit code."""
    from traceback import format_exception

    from qbfc.ir.diagnostics import InputError, QbfcError

    if os.environ.get("QBFC_DEBUG"):
        streams.note("".join(format_exception(error)))
    match error:
        case InputError():  # Its text starts with a file and a line, not with "qbfc".
            streams.note(str(error))
            return error.exit_code
        case QbfcError():
            return _fail(str(error), error.exit_code)
        case OSError():
            return _fail(str(error), FAILED)
    return _fail(f"internal error: {error!r} (QBFC_DEBUG=1 shows where)", FAILED)


def _fail(message: str, exit_code: int) -> int:
    streams.note(f"qbfc: error: {message}")
    return exit_code
