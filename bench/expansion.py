"""The `qbf` encoding under the embedded QBF solver, beside Bloqqer and CAQE.

python bench/expansion.py --suite ipc --time-limit 10 --misses 1

The two take turns on each task. A run is the command that a user would type, and its time is the
CPU time of all its processes. A proof that there is no plan counts as solved.
"""

import json
import shlex
import sys
from argparse import Namespace
from collections import Counter, defaultdict
from statistics import geometric_mean
from tempfile import TemporaryDirectory

import suites
from cpu_limit import QBFC, cpu_seconds, output_of

import qbfc
from qbfc.cli import DONE, NO, values
from qbfc.comparison.tasks import TaskEntry

RIVAL = "--solver caqe --preprocessor bloqqer"


def seconds_to_solve(task: TaskEntry, options: str, arguments: Namespace) -> float | None:
    """Time one run, or return None at the limit. A length that the list disputes is an error."""
    command = [*QBFC, "solve", str(task.domain), str(task.problem), "--json", "--encoding", "qbf"]
    command += [f"-O{arguments.level}", *shlex.split(options)]
    start = cpu_seconds()
    with TemporaryDirectory() as folder:
        printed = output_of(command, folder, start + arguments.time_limit, answers=(DONE, NO))
    if printed is None:
        print(f"{task.name}, {options}: not solved", file=sys.stderr)
        return None
    seconds = cpu_seconds() - start
    length = json.loads(printed)["length"]
    print(f"{task.name}, {options}: length {length} in {seconds:.2f} s", file=sys.stderr)
    if task.expected not in (None, length):
        raise qbfc.QbfcError(f"the list gives {task.expected} steps for {task.name}")
    return seconds


def main() -> int:
    parser = suites.task_parser(__doc__)
    add = parser.add_argument
    add("--time-limit", metavar="S", type=values.seconds, default=10.0, help="of CPU; default: 10")
    add("--misses", metavar="N", type=values.at_least(1), help="leave a family after N in a row")
    add("-O", dest="level", type=int, choices=range(3), default=2, help="default: 2")
    add("--rival", default=RIVAL, help="its options, or '' for none; default: %(default)s")
    arguments = parser.parse_args()
    contenders = list(filter(None, ("--solver expansion", arguments.rival)))

    families = defaultdict(list)
    for task in suites.chosen_tasks(arguments):
        families[task.family].append(task)
    suites.print_header("Family", "Tasks", *contenders)
    total = Counter[str]()
    ratios = []
    for family, tasks in families.items():
        solved, misses = Counter[str](), Counter[str]()
        for task in tasks:
            times = []
            for options in contenders:
                if misses[options] == arguments.misses:
                    continue
                seconds = seconds_to_solve(task, options, arguments)
                if seconds is None:
                    misses[options] += 1
                else:
                    misses[options] = 0
                    solved[options] += 1
                    times.append(seconds)
            if len(times) == 2:
                ratios.append(times[0] / times[1])
        suites.print_row(family, len(tasks), *(solved[options] for options in contenders))
        total += solved
    task_count = sum(map(len, families.values()))
    suites.print_row("**all**", task_count, *(total[options] for options in contenders))
    if ratios:
        ratio = geometric_mean(ratios)
        print(f"\nTime on the {len(ratios)} that both solve: {ratio:.2f} of the rival's")
    return DONE


if __name__ == "__main__":
    suites.exit_with(main)
