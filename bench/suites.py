"""What run.py and peers.py share: choosing tasks from a list, and counting what was solved."""

import re
import sys
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NoReturn

from qbfc.cli import options
from qbfc.comparison.contradictions import find_contradictions
from qbfc.comparison.record import FAILURES, Record
from qbfc.comparison.report import trouble_lines
from qbfc.comparison.tables import summary_table
from qbfc.comparison.tasks import Entry, collect, name_pattern
from qbfc.ir.diagnostics import QbfcError, UsageError, did_you_mean, printable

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


def solved_table(records: Sequence[Record]) -> Iterator[str]:
    """In Markdown: a row for each family, a total for each suite, a column a configuration."""
    configurations = list(dict.fromkeys(record.configuration for record in records))

    def row(label: str, own: list[Record]) -> str:
        solved = Counter(record.configuration for record in own if record.is_done)
        tasks = len({record.task for record in own})
        return _markdown([label, str(tasks), *(str(solved[name]) for name in configurations)])

    yield _markdown(["Family", "Tasks", *map(_escaped, configurations)])
    yield _markdown(["---", *["---:"] * (1 + len(configurations))])
    for suite in dict.fromkeys(_suite(record.family) for record in records):
        members = [record for record in records if _suite(record.family) == suite]
        for family in dict.fromkeys(r.family for r in members if r.family != suite):
            yield row(_escaped(family), [record for record in members if record.family == family])
        yield row(f"**{_escaped(suite)}**", members)


def totals_table(records: Sequence[Record]) -> Iterator[str]:
    """Times tell configurations apart where counts do not."""
    table = summary_table(records, by_family=False)
    yield _markdown(list(table.header))
    yield _markdown(["---:" if is_numeric else "---" for is_numeric in table.is_numeric])
    yield from (_markdown([*map(_escaped, row)]) for row in table.rows)


def _markdown(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _escaped(text: str) -> str:
    return re.sub(r"[\\|*`<\[]", r"\\\g<0>", printable(text))


def conclude(records: Sequence[Record], planned: int) -> int:
    """Print the table and what went wrong. The exit codes are those of qbfc."""
    print("\n".join(solved_table(records)), end="\n\n")
    if records:
        print("\n".join(totals_table(records)))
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
