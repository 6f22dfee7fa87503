"""The paper's Table 2: tasks solved and formula size, by family and encoding.

python bench/table2.py --suite ipc --time-limit 15 --results table2.jsonl

An encoding is dropped for the rest of a family after two limits in a row. The size is that of
the family's last task at ten steps.
"""

from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import partial

import suites

from qbfc.comparison.configurations import pipelines, with_solvers
from qbfc.comparison.experiment import Experiment, Options, PlannedRun
from qbfc.comparison.record import Record
from qbfc.comparison.tasks import TaskEntry

MOST_MISSES_IN_A_ROW = 2
SIZED_AT = 10
"""The bound of the formulas that are measured."""
SIZING_TIME_FACTOR = 10
"""Measuring a formula may take this many time limits, since it is not what is timed."""


def until_missed(
    experiment: Experiment, runs: Sequence[PlannedRun]
) -> Generator[Record, None, None]:
    """Do the runs in order. A family's tasks grow, so after some misses the rest are given up."""
    misses = Counter[tuple[str, str]]()
    for run in runs:
        series = (run.settings.family, run.settings.configuration)
        if misses[series] >= MOST_MISSES_IN_A_ROW:
            yield replace(run.settings, status="limit", limit="time", message="not run")
            continue
        record = experiment.perform(run)
        misses[series] = 0 if record.is_done else misses[series] + 1
        yield record


def print_table(
    tasks: Sequence[TaskEntry],
    encodings: Sequence[str],
    searches: Sequence[Record],
    formulas: Sequence[Record],
) -> None:
    solved = Counter((run.family, run.encoding) for run in searches if run.is_done)
    clauses = {(run.family, run.encoding): run.clauses for run in formulas}
    size_titles = [f"{encoding}, 1000 clauses" for encoding in encodings]
    suites.print_header("Family", "Tasks", *encodings, *size_titles)
    for family, task_count in Counter(task.family for task in tasks).items():
        counts = [solved[family, encoding] for encoding in encodings]
        sizes = [_thousands(clauses.get((family, encoding))) for encoding in encodings]
        suites.print_row(family, task_count, *counts, *sizes)
    totals = Counter(run.encoding for run in searches if run.is_done)
    blanks = [""] * len(encodings)
    suites.print_row("**all**", len(tasks), *(totals[encoding] for encoding in encodings), *blanks)


def _thousands(clauses: int | None) -> str:
    return "refused" if clauses is None else f"{clauses / 1000:,.0f}"


def main() -> int:
    parser = suites.sweep_parser(__doc__)
    parser.add_argument("--encoding", metavar="E,E", default="qbf,ground,terms,direct")
    arguments = parser.parse_args()
    encodings = arguments.encoding.split(",")
    tasks = suites.chosen_tasks(arguments)
    unpaired = pipelines(encodings, levels=[2], specs=[""])

    options = Options(time_limit=arguments.time_limit, memory_limit=arguments.memory_limit)
    searching = Experiment(replace(options, no_sizes=True))
    # A QBF has two default solvers. The last counts, which is the outside one if there is any.
    paired = {each.encoding: each for each in with_solvers(unpaired, solvers=(), preprocessors=())}
    search_runs = searching.runs(tasks, list(paired.values()))
    searches = suites.records_of(search_runs, partial(until_missed, searching), arguments)

    sizing_limit = SIZING_TIME_FACTOR * arguments.time_limit
    sizing = Experiment(replace(options, k=[SIZED_AT], time_limit=sizing_limit))
    last_of_family = {task.family: task for task in tasks}
    sizing_runs = sizing.runs(list(last_of_family.values()), unpaired)
    formulas = suites.records_of(sizing_runs, suites.on_jobs(sizing.perform, arguments), arguments)

    print_table(tasks, encodings, searches, formulas)
    return suites.conclude(searches, len(search_runs))


if __name__ == "__main__":
    suites.exit_with(main)
