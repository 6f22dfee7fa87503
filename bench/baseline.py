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

from suites import DEFAULT_LIST

import qbfc
from qbfc.backends.solvers.catalogue import BLOQQER, CAQE
from qbfc.backends.solvers.solver import Preprocessor
from qbfc.processes.supervisor import Supervisor


def seconds_to_solve(text: str, is_true: bool, bloqqer: Preprocessor, cap: float) -> float:
    def job(send: Callable[[tuple[bool, float]], None]) -> None:
        formula = Path(tempfile.gettempdir(), "formula.qdimacs")
        formula.write_text(text)
        started = time.perf_counter()
        send((CAQE.decide_file(formula, bloqqer).is_true, time.perf_counter() - started))

    with Supervisor([job], cap) as supervisor:
        for _, (verdict, seconds) in supervisor:
            if verdict != is_true:
                sys.exit("a wrong verdict")
            return seconds
    return cap


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, default=DEFAULT_LIST.parents[1] / "baseline"
    )
    parser.add_argument("--cap", type=float, default=60, help="seconds; a time-out counts as this")
    parser.add_argument("--as-solve", action="store_true", help="give Bloqqer qbfc's own options")
    arguments = parser.parse_args()
    bloqqer = BLOQQER if arguments.as_solve else replace(BLOQQER, options=())
    tasks = arguments.folder.parent / "benchmarks"
    print(
        "| Formula | Their clauses | Ours | Their seconds | Ours | Speed-up |\n|---|" + "---:|" * 5
    )
    ratios = []
    for row in csv.DictReader(
        (arguments.folder / "formulas.tsv").read_text().splitlines(), delimiter="\t"
    ):
        task = qbfc.load(tasks / row["domain"], tasks / row["problem"])
        theirs = lzma.decompress((arguments.folder / row["formula"]).read_bytes()).decode()
        texts = theirs, qbfc.compile(task, int(row["k"]), emit="qdimacs").text
        sizes = [int(re.findall(r"^p cnf \d+ (\d+)", text, re.MULTILINE)[0]) for text in texts]
        times = [
            seconds_to_solve(text, row["true"] == "yes", bloqqer, arguments.cap) for text in texts
        ]
        ratios.append(times[0] / times[1])
        cells = [
            *(f"{size:,}" for size in sizes),
            *(f"{s:.2f}" for s in times),
            f"{ratios[-1]:.1f}",
        ]
        print(f"| {row['formula'].partition('.')[0]} | {' | '.join(cells)} |", flush=True)
    print(f"\nGeometric mean of the speed-ups: {geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    main()
