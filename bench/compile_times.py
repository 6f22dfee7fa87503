"""Whole-process time and peak memory of compiling each task of a list.

python bench/compile_times.py --suite organic -k 10
"""

import os
import statistics
import subprocess
import sys
import time

from suites import chosen_tasks, exit_with, suite_parser


def measure(command: list[str]) -> tuple[float, float]:
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def main() -> int:
    parser = suite_parser(__doc__)
    parser.add_argument("-k", default="10")
    parser.add_argument("--emit", default="qcir,qdimacs")
    arguments = parser.parse_args()
    print("| Format | Tasks | Median seconds | Most seconds | Most MB |\n|---|---:|---:|---:|---:|")
    for emit in arguments.emit.split(","):
        command = [sys.executable, "-m", "qbfc", "--emit", emit, "-k", arguments.k]
        runs = [measure([*command, str(e.domain), str(e.problem)]) for e in chosen_tasks(arguments)]
        seconds, megabytes = zip(*runs, strict=True)
        cells = f"{statistics.median(seconds):.2f} | {max(seconds):.2f} | {max(megabytes):.0f}"
        print(f"| {emit} | {len(runs)} | {cells} |", flush=True)
    return 0


if __name__ == "__main__":
    exit_with(main)
