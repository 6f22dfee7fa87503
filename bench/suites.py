"""What run.py and peers.py share: choosing tasks from a list, and counting what was solved."""

import sys
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from qbfc.cli import options
from qbfc.comparison.contradictions import find_contradictions
from qbfc.comparison.record import FAILURES, Record
from qbfc.comparison.report import trouble_lines
from qbfc.comparison.table_formats import markdown_lines
from qbfc.comparison.tables import coverage_table, summary_table
from qbfc.comparison.tasks import Entry, collect, name_pattern
from qbfc.ir.diagnostics import QbfcError, UsageError, did_you_mean

DEFAULT_LIST = Path(__file__).resolve().parents[2] / "shared" / "benchmarks" / "tasks.tsv"


def suite_parser(description: str | None) -> ArgumentParser:
    parser = ArgumentParser(description=description, formatter_class=RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("tasks", nargs="?", default=str(DEFAULT_LIST), help="a task list (default: %(default)s)")
    add("--suite", metavar="A,B", help="only these suites")
    add("--family", metavar="A,B", help="only these families, as NAME or SUITE/NAME")
    add("--select", metavar="REGEX", type=name_pattern, help="only tasks whose name matches")
    add("--time-limit", metavar="S", type=options.seconds, default=30.0, help="default: 30")
    add("--memory-limit", metavar="M", type=options.megabytes, default=8192.0, help="default: 8G")
    add("--jobs", metavar="N", type=options.at_least(1), default=1, help="runs at once")
    add("--results", metavar="FILE", help="append results here, and resume from them")
    add("--redo", action="store_true", help="also repeat the runs that are in the results file")
    return parser


def chosen_tasks(arguments: Namespace) -> list[Entry]:
    entries = collect([arguments.tasks], arguments.select)
    entries = _only(entries, "suite", arguments.suite, lambda family: {_suite(family)})
    return _only(entries, "family", arguments.family, lambda f: {f, f.partition("/")[2]})


def _only(
    entries: list[Entry], kind: str, wanted: str | None, names: Callable[[str], set[str]]
) -> list[Entry]:
    if wanted is None:
        return entries
    known = set[str]().union(*(names(entry.family) for entry in entries))
    for name in wanted.split(","):
        if name not in known:
            raise UsageError(f"no selected task has the {kind} '{name}'{did_you_mean(name, known)}")
    return [entry for entry in entries if names(entry.family).intersection(wanted.split(","))]


def _suite(family: str) -> str:
    return family.partition("/")[0]


def conclude(records: Sequence[Record], planned: int) -> int:
    """Print the table and what went wrong. The exit codes are those of qbfc."""
    for table in (coverage_table(records), summary_table(records, False)) if records else ():
        print("\n".join(markdown_lines(table)), end="\n\n")
    contradictions = find_contradictions(records)
    for line in trouble_lines(records, contradictions):
        print(line, file=sys.stderr)
    if contradictions or any(record.status in FAILURES for record in records):
        return 1
    return 4 if len(records) < planned else 0


def exit_with(main: Callable[[], int]) -> NoReturn:
    try:
        sys.exit(main())
    except QbfcError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
