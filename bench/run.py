"""Counts the tasks of a list that qbfc solves, and fails on a length that the list disputes.

python bench/run.py --suite organic --results organic.jsonl
python bench/run.py --suite ipc --satisficing --time-limit 15
python bench/run.py --family alkene,blocks --ablation
qbfc compare organic.jsonl --html organic.html
"""

from argparse import ArgumentParser
from collections.abc import Sequence
from statistics import geometric_mean

import suites

from qbfc.comparison.configurations import pipelines, require_installed, with_solvers
from qbfc.comparison.experiment import Experiment, Options
from qbfc.comparison.record import Record, grouped
from qbfc.passes.base import Keeps
from qbfc.pipeline.registry import ENCODINGS
from qbfc.pipeline.specification import build_pipeline

LEVEL = 2


def ablations(encoding: str) -> list[str]:
    """List the specifications that each switch off one pass of the level."""
    passes = build_pipeline(LEVEL, "", ENCODINGS.get(encoding), Keeps.SHORTEST)
    return [f"-{each.name}" for each in passes]


def print_slowdowns(records: Sequence[Record], time_limit: float) -> None:
    """Compare each ablation's times with those of the whole level."""

    def seconds(record: Record) -> float:
        """A run that is not done counts as the limit."""
        return record.seconds if record.is_done and record.seconds else time_limit

    with_all_passes = {(run.encoding, run.task): seconds(run) for run in records if not run.passes}
    ablated = [run for run in records if run.passes]
    suites.print_header("Passes", "Solved", "Mean slowdown", "Largest", "On")
    for runs in grouped(ablated, lambda run: run.configuration).values():
        slowdowns = {
            run.task: seconds(run) / with_all_passes.get((run.encoding, run.task), time_limit)
            for run in runs
        }
        solved = [run for run in runs if run.is_done]
        mean = geometric_mean(slowdowns.values())
        worst_task, largest = max(slowdowns.items(), key=lambda item: item[1])
        suites.print_row(runs[0].passes, len(solved), f"{mean:.2f}", f"{largest:.1f}", worst_task)
    print()


def parser() -> ArgumentParser:
    command = suites.sweep_parser(__doc__)
    suites.add_mode(command)
    add = command.add_argument
    add("--encoding", metavar="E,E", default="auto", help="default: auto")
    add("--solver", metavar="NAME", action="append", default=[], help="default: auto")
    add("--preprocessor", metavar="NAME", action="append", default=[])
    add("--ablation", action="store_true", help="also switch off each pass of -O2 in turn")
    add("--sizes", action="store_true", help="also measure each formula, for the results file")
    return command


def main() -> int:
    arguments = parser().parse_args()
    unpaired = []
    for encoding in arguments.encoding.split(","):
        specs = ["", *ablations(encoding)] if arguments.ablation else [""]
        unpaired += pipelines([encoding], [LEVEL], specs)
    configurations = with_solvers(unpaired, arguments.solver or ["auto"], arguments.preprocessor)
    require_installed(configurations)

    options = Options(
        time_limit=arguments.time_limit,
        memory_limit=arguments.memory_limit,
        satisficing=arguments.mode == "satisficing",
        cheapest=arguments.mode == "cheapest",
        no_sizes=not arguments.sizes,
    )
    experiment = Experiment(options)
    runs = experiment.runs(suites.chosen_tasks(arguments), configurations)
    records = suites.records_of(runs, suites.on_jobs(experiment.perform, arguments), arguments)
    if arguments.ablation:
        print_slowdowns(records, arguments.time_limit)
    suites.print_coverage(records)
    return suites.conclude(records, len(runs))


if __name__ == "__main__":
    suites.exit_with(main)
