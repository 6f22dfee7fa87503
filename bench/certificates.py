"""Counts the tasks that are solved, certified and verified, all within one time limit.

python bench/certificates.py --suite organic --time-limit 60
python bench/certificates.py --suite htg,ipc,unsolvable --time-limit 10 --drop
python bench/certificates.py --family alkene --drat-trim ./drat-trim
"""

import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections import defaultdict
from pathlib import Path
from statistics import median
from typing import NamedTuple

import suites

import qbfc
from qbfc.cli import DONE, values
from qbfc.comparison.tasks import TaskEntry
from qbfc.simulation.certificates.folder import FORMULA, PROOF, STATES

MEASURED_FILES = (FORMULA, PROOF, STATES)


class Outcome(NamedTuple):
    is_solved: bool = False
    is_certified: bool = False
    is_verified: bool = False
    sizes: dict[str, int] | None = None
    """The bytes of each file of a verified certificate."""


def measure(entry: TaskEntry, folder: Path, arguments: Namespace) -> Outcome:
    deadline = time.monotonic() + arguments.time_limit

    def seconds_left() -> float:
        return max(deadline - time.monotonic(), 0)

    task = qbfc.load(entry.domain, entry.problem)
    memory = arguments.memory_limit
    result = qbfc.solve(task, certificate=folder, time_limit=seconds_left(), memory_limit=memory)
    if not result.certificate:
        return Outcome(is_solved=result.shortest or result.status == "unsolvable")
    try:
        verification = qbfc.verify(task, folder, time_limit=seconds_left(), memory_limit=memory)
    except qbfc.LimitError:
        return Outcome(is_solved=True, is_certified=True)
    if not verification.valid:
        raise qbfc.VerificationError(f"{entry.name}: {verification.reason}")
    if entry.expected not in (None, result.length):
        raise qbfc.VerificationError(f"{entry.name}: the list gives {entry.expected} steps")
    if arguments.drat_trim and (folder / PROOF).exists():
        command = [arguments.drat_trim, folder / FORMULA, folder / PROOF]
        if "s VERIFIED" not in subprocess.run(command, capture_output=True, text=True).stdout:
            raise qbfc.VerificationError(f"{entry.name}: drat-trim refuses the proof")
    sizes = {file.name: file.stat().st_size for file in folder.iterdir()}
    return Outcome(is_solved=True, is_certified=True, is_verified=True, sizes=sizes)


def size_cell(outcomes: list[Outcome], name: str) -> str:
    """The median and the largest size of a file, in kilobytes."""
    sizes = [each.sizes[name] / 1000 for each in outcomes if each.sizes and name in each.sizes]
    return f"{median(sizes):,.0f}; {max(sizes):,.0f}" if sizes else ""


def main() -> int:
    parser = suites.task_parser(__doc__)
    add = parser.add_argument
    add("--time-limit", metavar="S", type=values.seconds, default=60.0, help="default: 60")
    add("--memory-limit", metavar="M", type=values.megabytes, default=6000.0, help="default: 6000")
    add(
        "--drop",
        action="store_true",
        help="give up a family at its first task that is not verified",
    )
    add("--drat-trim", metavar="PROGRAM", help="check each proof with this too, outside the limit")
    arguments = parser.parse_args()

    by_suite: dict[str, list[Outcome]] = defaultdict(list)
    dropped = set()
    for entry in suites.chosen_tasks(arguments):
        outcome = Outcome()
        if entry.family not in dropped:
            with tempfile.TemporaryDirectory() as folder:
                outcome = measure(entry, Path(folder), arguments)
            if not outcome.is_verified:
                print(f"{entry.name}: not verified within the limits", file=sys.stderr)
                if arguments.drop:
                    dropped.add(entry.family)
        by_suite[entry.family.partition("/")[0]].append(outcome)

    suites.print_header("Suite", "Tasks", "Solved", "Certified", "Verified", *MEASURED_FILES)
    for suite, outcomes in by_suite.items():
        suites.print_row(
            suite,
            len(outcomes),
            sum(outcome.is_solved for outcome in outcomes),
            sum(outcome.is_certified for outcome in outcomes),
            sum(outcome.is_verified for outcome in outcomes),
            *(size_cell(outcomes, name) for name in MEASURED_FILES),
        )
    return DONE


if __name__ == "__main__":
    suites.exit_with(main)
