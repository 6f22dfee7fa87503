"""CPU time and peak memory of compiling each task of a list, as a whole process.

python bench/compile_times.py --suite organic -k 10
python bench/compile_times.py --suite large -k 5 --runs 5 --baseline other-venv/bin/python
"""

import os
import subprocess
import sys
from statistics import geometric_mean, median
from typing import NamedTuple

import suites

from qbfc.cli import values


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def measure(command: list[str]) -> Usage:
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, resources = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"failed: {' '.join(command)}")
    # Linux counts the peak in kilobytes.
    return Usage(resources.ru_utime + resources.ru_stime, megabytes=resources.ru_maxrss / 1024)


def measure_in_turns(commands: list[list[str]], runs: int) -> list[Usage]:
    """Return each command's median usage. They take turns, so a drift in speed hits all alike."""
    rounds = [[measure(command) for command in commands] for _ in range(runs)]
    return [
        Usage(median(run.seconds for run in own), median(run.megabytes for run in own))
        for own in zip(*rounds, strict=True)
    ]


def main() -> int:
    parser = suites.task_parser(__doc__)
    add = parser.add_argument
    add("-k", default="10", help="default: %(default)s")
    add("--emit", default="qcir,qdimacs", help="default: %(default)s")
    add("--runs", metavar="N", type=values.at_least(1), default=1, help="take the median of N")
    add("--baseline", metavar="PYTHON", help="also time the qbfc that this Python has")
    arguments = parser.parse_args()
    tasks = suites.chosen_tasks(arguments)
    pythons = {"this": sys.executable}
    if arguments.baseline:
        pythons["baseline"] = arguments.baseline

    suites.print_header("Format", "qbfc", "Tasks", "Geometric mean", "Longest", "Most memory")
    for emit in arguments.emit.split(","):
        by_task = []
        for task in tasks:
            words = ["--emit", emit, "-k", arguments.k, str(task.domain), str(task.problem)]
            commands = [[python, "-m", "qbfc", *words] for python in pythons.values()]
            by_task.append(measure_in_turns(commands, arguments.runs))
        for name, usages in zip(pythons, zip(*by_task, strict=True), strict=True):
            seconds = [usage.seconds for usage in usages]
            times = (f"{geometric_mean(seconds):.2f} s", f"{max(seconds):.2f} s")
            memory = f"{max(usage.megabytes for usage in usages):.0f} MB"
            suites.print_row(emit, name, len(tasks), *times, memory)
    return 0


if __name__ == "__main__":
    suites.exit_with(main)
