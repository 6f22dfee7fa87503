"""Our -O2 QDIMACS against Q-Planner's for the same tasks and bounds, by Bloqqer and then CAQE.

python bench/baseline.py [FOLDER]    # with formulas.tsv, and the tasks in ../benchmarks
"""

import csv
import lzma
import re
import sys
import tempfile
import time
from argparse import ArgumentParser
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import suites

import qbfc
from qbfc.backends.solvers.catalogue import BLOQQER, CAQE
from qbfc.backends.solvers.solver import Preprocessor
from qbfc.processes.supervisor import Supervisor

DEFAULT_FOLDER = suites.DEFAULT_LIST.parents[1] / "baseline"


def clause_count(qdimacs: str) -> int:
    (count,) = re.findall(r"^p cnf \d+ (\d+)", qdimacs, re.MULTILINE)
    return int(count)


def seconds_to_solve(qdimacs: str, is_true: bool, bloqqer: Preprocessor, limit: float) -> float:
    """Time Bloqqer and CAQE on a formula whose value is known. A time-out counts as the limit."""

    def solve(send: Callable[[tuple[bool, float]], None]) -> None:
        formula = Path(tempfile.gettempdir(), "formula.qdimacs")
        formula.write_text(qdimacs)
        started_at = time.perf_counter()
        answer = CAQE.decide_file(formula, bloqqer)
        send((answer.is_true, time.perf_counter() - started_at))

    with Supervisor([solve], limit) as supervisor:
        for _, (verdict, seconds) in supervisor:
            if verdict != is_true:
                sys.exit("a wrong verdict")
            return seconds
    return limit


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DEFAULT_FOLDER)
    parser.add_argument("--cap", type=float, default=60, help="seconds; a time-out counts as this")
    parser.add_argument("--as-solve", action="store_true", help="give Bloqqer qbfc's own options")
    arguments = parser.parse_args()
    bloqqer = BLOQQER if arguments.as_solve else replace(BLOQQER, options=())
    task_folder = arguments.folder.parent / "benchmarks"
    listing = (arguments.folder / "formulas.tsv").read_text()

    suites.print_header("Formula", "Their clauses", "Ours", "Their seconds", "Ours", "Speed-up")
    speed_ups = []
    for row in csv.DictReader(listing.splitlines(), delimiter="\t"):
        task = qbfc.load(task_folder / row["domain"], task_folder / row["problem"])
        theirs = lzma.decompress((arguments.folder / row["formula"]).read_bytes()).decode()
        ours = qbfc.compile(task, int(row["k"]), emit="qdimacs").text
        is_true = row["true"] == "yes"
        their_seconds = seconds_to_solve(theirs, is_true, bloqqer, arguments.cap)
        our_seconds = seconds_to_solve(ours, is_true, bloqqer, arguments.cap)
        speed_ups.append(their_seconds / our_seconds)

        name, _, _ = row["formula"].partition(".")
        sizes = (f"{clause_count(theirs):,}", f"{clause_count(ours):,}")
        times = (f"{their_seconds:.2f}", f"{our_seconds:.2f}")
        suites.print_row(name, *sizes, *times, f"{speed_ups[-1]:.1f}")
    print(f"\nGeometric mean of the speed-ups: {geometric_mean(speed_ups):.1f}")


if __name__ == "__main__":
    main()
