"""The paper's Table 2: tasks solved and formula size, by family and encoding.

python bench/table2.py --suite ipc --time-limit 15 --results table2.jsonl

An encoding is dropped for the rest of a family after two limits in a row. The size is that of
the family's last task at ten steps.
"""

import sys
from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import partial

from suites import chosen_tasks, exit_with, suite_parser

from qbfc.comparison.configurations import pipelines, with_solvers
from qbfc.comparison.contradictions import find_contradictions
from qbfc.comparison.experiment import Experiment
from qbfc.comparison.record import FAILURES, Record
from qbfc.comparison.report import trouble_lines
from qbfc.comparison.sweep import Run, on_cores, sweep

_PATIENCE = 2
_SIZED_AT = 10


def with_patience(experiment: Experiment, runs: Sequence[Run]) -> Generator[Record, None, None]:
    misses: Counter[tuple[str, str]] = Counter()
    for run in runs:
        key = run.blank.family, run.blank.configuration
        if misses[key] >= _PATIENCE:
            yield replace(run.blank, status="limit", limit="time", message="not run")
            continue
        record = experiment.perform(run)
        misses[key] = 0 if record.is_done else misses[key] + 1
        yield record


def main() -> int:
    parser = suite_parser(__doc__)
    parser.add_argument("--encoding", metavar="E,E", default="qbf,ground,terms,direct")
    arguments = parser.parse_args()
    encodings, entries = arguments.encoding.split(","), chosen_tasks(arguments)
    unpaired = pipelines(encodings, [2], [""])
    search = Experiment(arguments.time_limit, arguments.memory_limit, with_sizes=False)
    runs = search.runs(entries, with_solvers(unpaired, (), ()))
    records = sweep(runs, partial(with_patience, search), arguments.results, arguments.redo)
    last = {entry.family: entry for entry in entries}
    sizing = Experiment(10 * arguments.time_limit, arguments.memory_limit, "at-most", [_SIZED_AT])
    runs = sizing.runs(list(last.values()), unpaired)
    sized = sweep(
        runs, partial(on_cores, sizing.perform, arguments.jobs), arguments.results, arguments.redo
    )

    solved = Counter((r.family, r.encoding) for r in records if r.is_done)
    sizes = {
        (r.family, r.encoding): f"{r.clauses / 1000:,.0f}" if r.clauses else "refused"
        for r in sized
    }
    tasks = Counter(entry.family for entry in entries)
    header = ["Family", "Tasks", *encodings, *(f"{name}, 1000 clauses" for name in encodings)]
    print(f"| {' | '.join(header)} |\n|---|" + "---:|" * (len(header) - 1))
    for family, count in tasks.items():
        cells = [table[family, name] for table in (solved, sizes) for name in encodings]
        print(f"| {' | '.join(map(str, (family, count, *cells)))} |")
    totals = [sum(solved[family, name] for family in tasks) for name in encodings]
    print(f"| **all** | {' | '.join(map(str, (len(entries), *totals)))} |" + " |" * len(encodings))
    contradictions = find_contradictions(records)
    for line in trouble_lines(records, contradictions):
        print(line, file=sys.stderr)
    return int(bool(contradictions) or any(record.status in FAILURES for record in records))


if __name__ == "__main__":
    exit_with(main)
