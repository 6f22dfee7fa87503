"""The arguments that several commands share."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable

import qbfc
from qbfc.cli.streams import note


def command_parser(name: str, description: str, examples: str) -> ArgumentParser:
    return ArgumentParser(
        prog=f"qbfc {name}".strip(),
        description=description,
        epilog=f"examples:\n{examples}",
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def add_task(parser: ArgumentParser) -> None:
    parser.add_argument(
        "domain", metavar="DOMAIN", help="a PDDL file, a task's folder, or - for stdin"
    )
    parser.add_argument("problem", metavar="PROBLEM", nargs="?", help="unless DOMAIN holds it too")


def add_plugins(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--plugin",
        metavar="FILE",
        action="append",
        default=[],
        help="load passes, encodings, back ends or solvers",
    )


def add_pipeline(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--encoding", metavar="E", help="qbf, ground, terms, direct, auto, or a plug-in's")
    add(
        "-O",
        dest="level",
        type=int,
        choices=(0, 1, 2),
        default=2,
        help="0: no passes; 1: the paper's; 2: those that speed up solving (default)",
    )
    add(
        "--passes",
        metavar="SPEC",
        action="append",
        default=[],
        help="a,b{key=value} replaces the level's passes; +a,-b edits them",
    )
    add(
        "--invariants",
        metavar="FILE",
        action="append",
        default=[],
        help="PDDL conditions that hold in every reachable state; they are proved, then used",
    )
    add("--stats", action="store_true", help="show the size and time after each pass")
    add(
        "--dump-after",
        metavar="PASS",
        action="append",
        default=[],
        help="show the IR after a pass, or after all",
    )
    add_plugins(parser)


def load_plugins(arguments: Namespace) -> None:
    for path in arguments.plugin:
        qbfc.load_plugin(path)


def load_task(arguments: Namespace) -> "qbfc.Task":
    task = qbfc.load(arguments.domain, arguments.problem)
    for warning in task.warnings:
        note(str(warning))
    return task


def input_files(arguments: Namespace) -> list[str]:
    from qbfc.frontends.folders import task_files

    files = (
        *task_files(arguments.domain, arguments.problem),
        *arguments.plugin,
        *arguments.invariants,
    )
    return ["/dev/stdin" if file == "-" else str(file) for file in files if file]


def output_file(text: str) -> str:
    if text in ("", "-"):
        raise ArgumentTypeError(f"expected the name of a file, such as /dev/stdout, not '{text}'")
    return text


def at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not re.fullmatch(r"[0-9]+", text) or int(text) < least:
            raise ArgumentTypeError(f"expected a whole number from {least} up, not '{text}'")
        return int(text)

    return whole_number


def _quantity(text: str, units: dict[str, float], example: str) -> float:
    match = re.fullmatch(r"([0-9]*\.?[0-9]+) ?([a-z]*)", text.lower())
    amount = float(match[1]) * units.get(match[2], 0) if match else 0
    if not 0 < amount < math.inf:
        raise ArgumentTypeError(f"expected a positive amount such as {example}, not '{text}'")
    return amount


def seconds(text: str) -> float:
    return _quantity(text, {"": 1, "s": 1, "m": 60, "h": 3600}, "30, 5m or 2h")


def megabytes(text: str) -> float:
    sizes = {"k": 1 / 1024, "m": 1, "g": 1024}
    units = {letter + ending: size for letter, size in sizes.items() for ending in ("", "b", "ib")}
    return _quantity(text, {"": 1, **units}, "500 (megabytes) or 2G")
