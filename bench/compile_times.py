"""Whole-process time and peak memory of compiling each task of a list.

python bench/compile_times.py --suite organic -k 10
"""

import os
import subprocess
import sys
import time
from statistics import median
from typing import NamedTuple

import suites


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def measure(command: list[str]) -> Usage:
    started_at = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, resources = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"failed: {' '.join(command)}")
    # Linux counts the peak in kilobytes.
    return Usage(time.perf_counter() - started_at, megabytes=resources.ru_maxrss / 1024)


def main() -> int:
    parser = suites.task_parser(__doc__)
    parser.add_argument("-k", default="10", help="default: %(default)s")
    parser.add_argument("--emit", default="qcir,qdimacs", help="default: %(default)s")
    arguments = parser.parse_args()
    tasks = suites.chosen_tasks(arguments)

    suites.print_header("Format", "Tasks", "Median seconds", "Most seconds", "Most MB")
    for emit in arguments.emit.split(","):
        command = [sys.executable, "-m", "qbfc", "--emit", emit, "-k", arguments.k]
        usages = [measure([*command, str(task.domain), str(task.problem)]) for task in tasks]
        seconds = [usage.seconds for usage in usages]
        most_megabytes = max(usage.megabytes for usage in usages)
        times = (f"{median(seconds):.2f}", f"{max(seconds):.2f}")
        suites.print_row(emit, len(tasks), *times, f"{most_megabytes:.0f}")
    return 0


if __name__ == "__main__":
    suites.exit_with(main)
