"""What the scripts that take a task list share: their options, their tasks and their report."""

import sys
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NoReturn

from qbfc.cli import DONE, FAILED, LIMIT, values
from qbfc.cli.compare import ProgressDisplay
from qbfc.comparison.contradictions import find_contradictions
from qbfc.comparison.experiment import PlannedRun
from qbfc.comparison.record import Record
from qbfc.comparison.reports.tables import coverage_table, summary_table
from qbfc.comparison.reports.text_formats import markdown_lines, trouble_lines
from qbfc.comparison.sweep import Performer, on_cores, sweep
from qbfc.comparison.tasks import TaskEntry, collect
from qbfc.ir.diagnostics import QbfcError, UsageError, did_you_mean

DEFAULT_LIST = Path(__file__).resolve().parents[2] / "shared" / "benchmarks" / "tasks.tsv"


def task_parser(description: str | None) -> ArgumentParser:
    """Make a parser with the options that `chosen_tasks` reads."""
    parser = ArgumentParser(description=description, formatter_class=RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("tasks", nargs="?", default=str(DEFAULT_LIST), help="a task list (default: %(default)s)")
    add("--suite", metavar="A,B", help="only these suites")
    add("--family", metavar="A,B", help="only these families, as NAME or SUITE/NAME")
    add("--select", metavar="REGEX", type=values.regular_expression, help="only matching tasks")
    return parser


def sweep_parser(description: str | None) -> ArgumentParser:
    """Make a parser that also has the limits, and the options of the results file."""
    parser = task_parser(description)
    add = parser.add_argument
    add("--time-limit", metavar="S", type=values.seconds, default=30.0, help="default: 30")
    add("--memory-limit", metavar="M", type=values.megabytes, default=8192.0, help="default: 8G")
    add("--jobs", metavar="N", type=values.at_least(1), default=1, help="runs at once")
    add("--results", metavar="FILE", help="append results here, and resume from them")
    add("--redo", action="store_true", help="also repeat the runs that are in the results file")
    return parser


def add_mode(parser: ArgumentParser) -> None:
    """Declare the options that set `mode`, the kind of plan that is asked for."""
    add = parser.add_mutually_exclusive_group().add_argument
    add("--satisficing", dest="mode", action="store_const", const="satisficing", help="any plan")
    add("--cheapest", dest="mode", action="store_const", const="cheapest", help="the least cost")
    parser.set_defaults(mode="shortest")


def chosen_tasks(arguments: Namespace) -> list[TaskEntry]:
    tasks = collect([arguments.tasks], arguments.select)
    if arguments.suite:
        tasks = _only(tasks, "suite", arguments.suite.split(","), _suite_names)
    if arguments.family:
        tasks = _only(tasks, "family", arguments.family.split(","), _family_names)
    return tasks


def records_of(
    runs: Sequence[PlannedRun], performer: Performer, arguments: Namespace
) -> list[Record]:
    """Do the runs that the results file lacks, and return the records of all."""
    return sweep(runs, performer, ProgressDisplay(), arguments.results, redo=arguments.redo)


def on_jobs(perform: Callable[[PlannedRun], Record], arguments: Namespace) -> Performer:
    """Share the runs out among as many cores as `--jobs` says."""
    return partial(on_cores, perform, arguments.jobs)


def print_header(*titles: str) -> None:
    """Begin a Markdown table whose first column holds names, and whose others hold numbers."""
    print_row(*titles)
    print("|---|" + "---:|" * (len(titles) - 1))


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_coverage(records: Sequence[Record]) -> None:
    """Print how many runs were done, by family and in summary."""
    if records:
        for table in (coverage_table(records), summary_table(records, by_family=False)):
            print("\n".join(markdown_lines(table)), end="\n\n")


def conclude(records: Sequence[Record], planned_runs: int) -> int:
    """Print what went wrong, and return the exit code that `qbfc compare` would."""
    contradictions = find_contradictions(records)
    for line in trouble_lines(records, contradictions):
        print(line, file=sys.stderr)
    if contradictions or any(record.has_failed for record in records):
        return FAILED
    return LIMIT if len(records) < planned_runs else DONE


def exit_with(main: Callable[[], int]) -> NoReturn:
    """Run a script's main function, and show an error of qbfc's without a traceback."""
    try:
        sys.exit(main())
    except QbfcError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)


def _only(
    tasks: Sequence[TaskEntry],
    kind: str,
    wanted: Sequence[str],
    names_of: Callable[[TaskEntry], set[str]],
) -> list[TaskEntry]:
    """Keep the tasks that go by one of the wanted names. A name that no task has is an error."""
    known = {name for task in tasks for name in names_of(task)}
    for name in wanted:
        if name not in known:
            raise UsageError(f"no selected task has the {kind} '{name}'{did_you_mean(name, known)}")
    return [task for task in tasks if not names_of(task).isdisjoint(wanted)]


def _suite_names(task: TaskEntry) -> set[str]:
    suite, _, _ = task.family.partition("/")
    return {suite}


def _family_names(task: TaskEntry) -> set[str]:
    _, _, without_suite = task.family.partition("/")
    return {task.family, without_suite}
