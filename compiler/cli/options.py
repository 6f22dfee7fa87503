"""The arguments that several commands share: declaring them, and acting on them."""

import signal
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import signature
from typing import Any

import qbfc
from qbfc.cli.streams import note, show

_LONGEST_ALARM_SECONDS = 1e8
"""Three years. A timer of the system overflows on much more."""


class TimeIsUp(KeyboardInterrupt):
    """The time limit has passed. Like Ctrl-C, this gets past every handler of ordinary errors."""


class _Parser(ArgumentParser):
    def print_help(self, file: object = None) -> None:
        """Show the help as a command's result. argparse would hide a failure to write it."""
        show(self.format_help(), end="")


def command_parser(name: str, description: str, examples: str) -> ArgumentParser:
    """Make the parser of `qbfc NAME`, as yet without arguments."""
    return _Parser(
        prog=f"qbfc {name}".strip(),
        description=description,
        epilog=f"examples:\n{examples}",
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def _add_repeatable(parser: ArgumentParser, option: str, metavar: str, purpose: str) -> None:
    """Declare an option that may be given any number of times. Its value is a list."""
    parser.add_argument(option, metavar=metavar, action="append", default=[], help=purpose)


def add_task(parser: ArgumentParser) -> None:
    """Declare DOMAIN and PROBLEM, which `load_task` reads."""
    parser.add_argument(
        "domain", metavar="DOMAIN", help="a PDDL file, a task's folder, or - for stdin"
    )
    parser.add_argument("problem", metavar="PROBLEM", nargs="?", help="unless DOMAIN holds it too")


def add_question(parser: ArgumentParser) -> None:
    """Declare the options that ask for a policy in place of a plan."""
    add = parser.add_argument
    add("--policy", action="store_true", help="a policy that reaches the goal if outcomes are fair")
    add("--strong", action="store_true", help="a policy that reaches it whatever the outcomes")
    purpose = "these actions are an opponent's, who moves after us; implies --strong"
    _add_repeatable(parser, "--opponent", "A,B", purpose)


def add_plugins(parser: ArgumentParser) -> None:
    """Declare --plugin, which `load_plugins` reads."""
    _add_repeatable(parser, "--plugin", "FILE", "load passes, encodings, back ends or solvers")


def add_pipeline(parser: ArgumentParser) -> None:
    """Declare the options that choose and inspect the encoding and the passes."""
    add = parser.add_argument
    add("--encoding", metavar="E", help="qbf, ground, terms, direct, tree, auto, or a plug-in's")
    add(
        "-O",
        dest="level",
        type=int,
        choices=(0, 1, 2),
        default=2,
        help="0: no passes; 1: the paper's; 2: those that speed up solving (default)",
    )
    purpose = "a,b{key=value} replaces the level's passes; +a,-b edits them"
    _add_repeatable(parser, "--passes", "SPEC", purpose)
    purpose = "PDDL conditions that hold in every reachable state; they are proved, then used"
    _add_repeatable(parser, "--invariants", "FILE", purpose)
    add("--stats", action="store_true", help="show each pass's time, size and findings")
    _add_repeatable(parser, "--dump-after", "PASS", "show the IR after a pass, or after all")
    add_plugins(parser)


def keywords_for(function: Callable[..., object], arguments: Namespace) -> dict[str, Any]:
    """Pick the options that a function of the Python API takes. It has the same names for them."""
    parameters = signature(function).parameters
    return {name: value for name, value in vars(arguments).items() if name in parameters}


def load_plugins(arguments: Namespace) -> None:
    for path in arguments.plugin:
        qbfc.load_plugin(path)


def load_task(arguments: Namespace) -> "qbfc.Task":
    """Load the task that the arguments name, and show its warnings."""
    task = qbfc.load(arguments.domain, arguments.problem)
    for warning in task.warnings:
        note(str(warning))
    return task


@contextmanager
def alarm(seconds: float | None) -> Iterator[None]:
    """Raise `TimeIsUp` inside the block once the seconds have passed.

    Loading counts towards the time limit, but happens before there is a supervisor to enforce it.
    """

    def ring(*_: object) -> None:
        raise TimeIsUp

    if seconds is None or not hasattr(signal, "setitimer"):
        yield
        return
    previous_handler = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, min(seconds, _LONGEST_ALARM_SECONDS))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous_handler)


def input_files(arguments: Namespace) -> list[str]:
    """List the files that the command reads, none of which an output may overwrite."""
    from qbfc.frontends.folders import task_files

    files = list(task_files(arguments.domain, arguments.problem))
    given = vars(arguments)  # No command has all of these.
    files += [given.get("plan"), *given.get("plugin", ()), *given.get("invariants", ())]
    return ["/dev/stdin" if file == "-" else str(file) for file in files if file]
