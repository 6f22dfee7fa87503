"""Picks the command, and turns every way it can end into an exit code."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from qbfc._version import VERSION

COMMANDS = {
    "solve": "find a shortest plan",
    "validate": "check a plan",
    "decode": "turn a solver's output for a formula into a plan",
    "compare": "measure encodings, pipelines and solvers on a set of tasks",
    "list": "show the passes, back ends or solvers",
}
"""Each is a module here with `parser()` and `run(arguments)`. Without one, qbfc compiles."""

DONE, FAILED, BAD_USAGE, NO, LIMIT = range(5)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if words == ["--version"]:
        print(f"qbfc {VERSION}")
        return DONE
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The same bytes under every locale.
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape", newline="\n")
    # qbfc does no linear algebra, and NumPy's pool of threads slows its start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from qbfc.ir.diagnostics import InputError, QbfcError

    try:
        code = _dispatch(words)
        sys.stdout.flush()
        return code
    except BrokenPipeError:
        # The reader has seen enough. Python must not try the pipe again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    except InputError as error:
        print(error, file=sys.stderr)
        return error.exit_code
    except QbfcError as error:
        return _fail(str(error), error.exit_code)
    except KeyboardInterrupt:
        return _fail("interrupted", LIMIT)
    except MemoryError:
        return _fail("out of memory", LIMIT)
    except OSError as error:
        return _fail(str(error), FAILED)
    except Exception as error:
        if os.environ.get("QBFC_DEBUG"):
            raise
        return _fail(f"internal error: {error!r} (QBFC_DEBUG=1 shows where)", FAILED)


def _dispatch(words: list[str]) -> int:
    name = words.pop(0) if words and words[0] in COMMANDS else "compile"
    command = import_module(f"qbfc.cli.{name}")
    # argparse would take the value in `--passes -name` for an option.
    for place in reversed(range(len(words) - 1)):
        if words[place] == "--passes":
            words[place : place + 2] = [f"--passes={words[place + 1]}"]
    code: int = command.run(command.parser().parse_intermixed_args(words))
    return code


def _fail(message: str, code: int) -> int:
    print(f"qbfc: error: {message}", file=sys.stderr)
    return code
