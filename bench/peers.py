"""qbfc side by side with other planners, each timed as a whole process.

pip install up-fast-downward up-symk pymimir
python bench/peers.py --suite organic --results peers.jsonl       # Fast Downward, SymK and Mimir
python bench/peers.py --suite recent --satisficing --time-limit 10                       # LAMA
python bench/peers.py --suite costs --cheapest --planners qbfc,fast-downward
qbfc compare peers.jsonl --html peers.html

The planners take turns on each task, so a drift in the machine's speed affects them alike.
"""

import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from statistics import geometric_mean

import suites
from planners import PLANNERS, Question

from qbfc.comparison.experiment import PlannedRun
from qbfc.comparison.isolation import isolated
from qbfc.comparison.measuring import FieldSetter, Limits
from qbfc.comparison.record import Record, grouped
from qbfc.comparison.reports.tables import NOTHING
from qbfc.ir.diagnostics import UsageError, require_known


def chosen_releases(arguments: Namespace) -> dict[str, str]:
    """Give each planner that is to run, with the name and the version of its package."""
    fitting = [name for name, planner in PLANNERS.items() if arguments.mode in planner.modes]
    releases = {}
    for name in arguments.planners.split(",") if arguments.planners else fitting:
        require_known("planner", name, PLANNERS)
        if name not in fitting:
            raise UsageError(f"the planners for {arguments.mode} plans are {', '.join(fitting)}")
        package = PLANNERS[name].package
        try:
            releases[name] = f"{package} {version(package)}"
        except PackageNotFoundError:
            advice = f"{name} is not installed; run `pip install {package}`"
            if arguments.planners:
                raise UsageError(advice) from None
            print(advice, file=sys.stderr)
    return releases


def planned_runs(arguments: Namespace) -> list[PlannedRun]:
    releases = chosen_releases(arguments)
    runs = []
    for task in suites.chosen_tasks(arguments):
        for planner, release in releases.items():
            settings = replace(
                task.new_record(planner),
                solver=release,
                mode=arguments.mode,
                time_limit=arguments.time_limit,
                memory_limit=arguments.memory_limit,
            )
            runs.append(PlannedRun(settings.with_id(), task))
    return runs


def perform(run: PlannedRun) -> Record:
    settings, task = run
    question = Question(str(task.domain.resolve()), str(task.problem.resolve()), settings.mode)

    def ask(report: FieldSetter) -> None:
        started_at = time.monotonic()
        outcome = PLANNERS[settings.configuration].run(question)
        report({**outcome, "seconds": time.monotonic() - started_at})

    return isolated(settings, ask, Limits.of(settings))


def print_ratios(records: Sequence[Record]) -> None:
    """Compare qbfc with each peer, by suite, on the tasks that both solved."""
    print("Ratios are qbfc's over the peer's: geometric means over the tasks that both solved.\n")
    suites.print_header("Suite and peer", "Tasks", "qbfc", "Peer", "Both", "Time", "Length")
    for suite, members in grouped(records, lambda run: run.family.partition("/")[0]).items():
        by_planner = grouped(members, lambda run: run.configuration)
        ours = {run.task: run for run in by_planner.pop("qbfc", []) if run.is_done}
        for peer, runs in by_planner.items():
            theirs = [run for run in runs if run.is_done]
            pairs = [(ours[run.task], run) for run in theirs if run.task in ours]
            counts = (len(runs), len(ours), len(theirs), len(pairs))
            ratios = (_mean_ratio(pairs, "seconds"), _mean_ratio(pairs, "length"))
            suites.print_row(f"{suite}, {peer}", *counts, *ratios)
    print()


def _mean_ratio(pairs: Sequence[tuple[Record, Record]], field: str) -> str:
    figures = [(getattr(ours, field), getattr(theirs, field)) for ours, theirs in pairs]
    ratios = [ours / theirs for ours, theirs in figures if ours and theirs]
    return f"{geometric_mean(ratios):.2f}" if ratios else NOTHING


def main() -> int:
    parser = suites.sweep_parser(__doc__)
    suites.add_mode(parser)
    parser.add_argument(
        "--planners",
        metavar="A,B",
        help=f"of {', '.join(PLANNERS)}; by default those installed that give such plans",
    )
    arguments = parser.parse_args()
    runs = planned_runs(arguments)
    records = suites.records_of(runs, suites.on_jobs(perform, arguments), arguments)
    suites.print_coverage(records)
    planners = {record.configuration for record in records}
    if "qbfc" in planners and len(planners) > 1:
        print_ratios(records)
    return suites.conclude(records, len(runs))


if __name__ == "__main__":
    suites.exit_with(main)
