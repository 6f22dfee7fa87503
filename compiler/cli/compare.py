"""`qbfc compare`: run configurations on tasks, or read stored results, and report on them."""

import gc
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path

from qbfc.cli import BAD_USAGE, DONE, FAILED, LIMIT, options, values
from qbfc.cli.streams import has_status_line, note, set_status_line, show
from qbfc.comparison.experiment import Options, is_results_file
from qbfc.comparison.record import Record
from qbfc.comparison.reports import page
from qbfc.comparison.reports.text_formats import table_lines, trouble_lines
from qbfc.comparison.request import Comparison, PlannedSweep, check_outputs, stored_comparison
from qbfc.comparison.sweep import SweepProgress
from qbfc.ir.diagnostics import printable
from qbfc.pipeline.registry import Plugin

_EXAMPLES = """\
  qbfc compare domain.pddl problem.pddl -k 1-8 --sizes-only
  qbfc compare blocks/ gripper/ --time-limit 10 --results runs.jsonl --html report.html
  qbfc compare tasks.tsv --encoding auto --passes '' --passes -landmarks --jobs 4
  qbfc compare runs.jsonl --csv runs.csv

exit codes: 0 done, 1 a contradiction or a failed run, 2 bad input, 4 interrupted"""


def parser() -> ArgumentParser:
    description = "Run every configuration on every task, and check that their answers agree."
    command = options.command_parser("compare", description, _EXAMPLES)
    add = command.add_argument
    add("paths", metavar="PATH", nargs="+", help="DOMAIN PROBLEM, folders, task lists or results")
    add(
        "--select",
        metavar="REGEX",
        type=values.regular_expression,
        help="only tasks whose name matches",
    )

    group = command.add_argument_group("configurations (repeat an option for alternatives)")
    add = partial(group.add_argument, action="append", default=[])
    add("--encoding", metavar="E,E", help="default: qbf,ground,terms,direct")
    add("-O", dest="level", type=int, choices=(0, 1, 2), help="default: 2")
    add("--passes", metavar="SPEC", help="as for solve; '' keeps the level's own passes")
    add("--solver", metavar="NAME", help="QBF solvers go with qbf, SAT solvers with the others")
    add("--preprocessor", metavar="NAME", help="bloqqer, none, or FORMAT:COMMAND with {file}")
    add("--invariants", metavar="FILE", help="as for solve; '' is the alternative without")
    options.add_plugins(command)

    add = command.add_argument_group("runs").add_argument
    add("-k", metavar="BOUNDS", type=values.bounds, help="such as 4 or 1-5,8; without -k, search")
    add("--exact", action="store_true", help="ask for exactly k steps")
    add("--satisficing", action="store_true", help="search for any plan")
    add("--cheapest", action="store_true", help="search for a plan of the least cost")
    options.add_question(command)
    add("--sizes-only", action="store_true", help="measure the formulas, and solve nothing")
    add("--no-sizes", action="store_true", help="solve, and do not measure the formulas")
    add("--time-limit", metavar="S", type=values.seconds, help="default: 60")
    add("--memory-limit", metavar="M", type=values.megabytes, help="default: 4G")
    command.set_defaults(time_limit=Options.time_limit, memory_limit=Options.memory_limit)
    add("--jobs", metavar="N", type=values.at_least(1), default=1, help="do N runs at once")
    add("--scheduler", metavar="ADDRESS", help="do the runs on this Dask cluster")

    add = command.add_argument_group("output").add_argument
    add("--results", metavar="FILE.jsonl", help="append each result here, and resume from it")
    add("--csv", metavar="FILE", type=values.output_file, help="write a row for each run")
    add("--html", metavar="FILE", type=values.output_file, help="write a report with plots")
    add("--latex", metavar="FILE", type=values.output_file, help="write the coverage table")
    add("--markdown", metavar="FILE", type=values.output_file, help="write the coverage table")
    add("--plots", metavar="FOLDER", type=values.output_file, help="write each plot as PDF and SVG")
    return command


def run(arguments: Namespace) -> int:
    gc.enable()  # The entry point has switched it off, but a sweep may take hours.
    given = Options(**options.keywords_for(Options, arguments))
    if any(map(is_results_file, arguments.paths)):
        shapes_runs = given != Options() or bool(arguments.plugin)
        comparison = stored_comparison(arguments.paths, arguments.select, shapes_runs)
        _check_outputs(arguments, comparison.inputs)
        return _report(comparison, arguments)

    options.load_plugins(arguments)
    plugins = [Plugin(path, Path(path).read_bytes()) for path in arguments.plugin]
    planned = PlannedSweep(arguments.paths, arguments.select, given, plugins, arguments.command)
    _check_outputs(arguments, planned.inputs)
    comparison = planned.run(ProgressDisplay())

    exit_code = _report(comparison, arguments) if comparison.records else DONE
    if comparison.missing:
        done = len(comparison.records)
        advice = "; the same command resumes" if given.results else ""
        note(f"interrupted after {done} of {done + comparison.missing} runs{advice}")
        if exit_code == DONE:
            return LIMIT
    return exit_code


def _check_outputs(arguments: Namespace, inputs: Sequence[str]) -> None:
    """Find now what would otherwise be found after the runs."""
    files = [arguments.results, arguments.csv, arguments.html, arguments.latex, arguments.markdown]
    check_outputs(files, arguments.plots, inputs)
    if arguments.html and not page.can_plot():
        note(page.NO_PLOTS)


def _report(comparison: Comparison, arguments: Namespace) -> int:
    """Write the report files, show the tables, and return the exit code that the records earn."""
    records, contradictions = comparison.records, comparison.contradictions
    comparison.write(**options.keywords_for(comparison.write, arguments))
    show("\n".join(table_lines(records)))
    for line in trouble_lines(records, contradictions):
        note(line)
    statuses = {record.status for record in records}
    if contradictions or "error" in statuses:
        return FAILED
    return BAD_USAGE if "bad-input" in statuses else DONE


_BAR_WIDTH = 24
"""In characters, which leaves room for the last run's name on a terminal of 80."""


class ProgressDisplay(SweepProgress):
    """Shows on stderr how far a sweep is."""

    def begin(self, total: int, resumed: int) -> None:
        self._total = total
        self._resumed = resumed
        self._done = resumed
        self._started_at = time.monotonic()
        if resumed:
            note(f"resuming: {resumed} of {total} runs are in the results file")
        if has_status_line():
            set_status_line(self._bar())

    def advance(self, record: Record) -> None:
        self._done += 1
        bound = "" if record.k is None else f", k = {record.k}"
        outcome = printable(f"{record.task}, {record.configuration}{bound}: {record.verdict}")
        if has_status_line():
            set_status_line(f"{self._bar()}, {self._time_left()} left  {outcome}")
        else:
            note(f"[{self._done}/{self._total}] {outcome}")

    def end(self) -> None:
        set_status_line("")

    def _bar(self) -> str:
        filled = "#" * (_BAR_WIDTH * self._done // self._total)
        return f"[{filled.ljust(_BAR_WIDTH, '-')}] {self._done}/{self._total}"

    def _time_left(self) -> timedelta:
        """Estimate it from the runs of this invocation, of which there is at least one."""
        seconds_per_run = (time.monotonic() - self._started_at) / (self._done - self._resumed)
        return timedelta(seconds=round(seconds_per_run * (self._total - self._done)))
