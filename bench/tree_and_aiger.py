"""Compares `tree`, `qbf`, ABC on AIGER and the embedded solver: sizes, and shortest plans found.

python bench/tree_and_aiger.py --suite ipc --time-limit 5

A run is the commands that a user would type, and its time is the CPU time of all their processes.
Each contender takes a family's tasks in the list's order, and gives up after two misses in a row.
"""

import shlex
import shutil
import sys
from argparse import Namespace
from collections.abc import Sequence
from tempfile import TemporaryDirectory

import suites
from cpu_limit import QBFC, Command, cpu_seconds, output_of

import qbfc
from qbfc.cli import DONE, values
from qbfc.comparison.tasks import TaskEntry

CONTENDERS = ("tree", "qbf", "abc", "embedded")
MISSES_IN_A_ROW = 2


def commands(contender: str, task: TaskEntry, folder: str, arguments: Namespace) -> list[Command]:
    """List the commands of which the last prints a shortest plan."""
    files = [str(task.domain), str(task.problem)]
    if contender == "abc":
        circuit, status = f"{folder}/task.aig", f"{folder}/task.out"
        return [
            [*QBFC, *files, "-o", circuit],
            ["berkeley-abc", "-q", f"read {circuit}; bmc3; write_status {status}"],
            [*QBFC, "decode", circuit, status],
        ]
    if contender == "embedded":
        return [[*QBFC, "solve", *files, "--solver", "pysat:glucose42"]]
    return [[*QBFC, "solve", *files, "--encoding", contender, *shlex.split(arguments.qbf_options)]]


def solves(contender: str, task: TaskEntry, arguments: Namespace) -> bool:
    """Say whether a plan is found in time. A length that the list disputes ends the script."""
    start = cpu_seconds()
    with TemporaryDirectory() as folder:
        for command in commands(contender, task, folder, arguments):
            printed = output_of(command, folder, deadline=start + arguments.time_limit)
            if printed is None:
                print(f"{task.name}, {contender}: no plan found", file=sys.stderr)
                return False
    length = sum(line.startswith("(") for line in printed.splitlines())
    seconds = cpu_seconds() - start
    print(f"{task.name}, {contender}: {length} steps in {seconds:.1f} s", file=sys.stderr)
    if task.expected not in (None, length):
        raise qbfc.QbfcError(f"the list gives {task.expected} steps for {task.name}")
    return True


def count_solved(contender: str, tasks: Sequence[TaskEntry], arguments: Namespace) -> int:
    solved = misses = 0
    for task in tasks:
        if solves(contender, task, arguments):
            solved += 1
            misses = 0
        else:
            misses += 1
        if misses == MISSES_IN_A_ROW:
            break
    return solved


def size_cells(tasks: Sequence[TaskEntry]) -> list[str]:
    """Give the last known shortest length among the tasks, and each contender's size for it."""
    known = [task for task in tasks if task.expected]
    if not known:
        return [""] * (1 + len(CONTENDERS))
    length = known[-1].expected
    task = qbfc.load(known[-1].domain, known[-1].problem)
    sizes = [
        qbfc.compile(task, length, emit="qdimacs", encoding="tree").sizes()["clauses"],
        qbfc.compile(task, length, emit="qdimacs", encoding="qbf").sizes()["clauses"],
        qbfc.compile(task, emit="aiger").sizes()["gates"],
        qbfc.compile(task, length, emit="dimacs", encoding="auto").sizes()["clauses"],
    ]
    return [str(length), *(f"{size:,}" for size in sizes)]


def main() -> int:
    parser = suites.task_parser(__doc__)
    add = parser.add_argument
    add("--time-limit", metavar="S", type=values.seconds, default=5.0, help="of CPU; default: 5")
    add("--qbf-options", default="--solver caqe", help="for `qbfc solve`")
    arguments = parser.parse_args()
    if not shutil.which("berkeley-abc"):
        raise qbfc.UsageError("ABC is not installed; run `apt install berkeley-abc`")
    families: dict[str, list[TaskEntry]] = {}
    for task in suites.chosen_tasks(arguments):
        families.setdefault(task.family, []).append(task)

    size_titles = ("k", "tree clauses", "qbf clauses", "AIGER gates", "SAT clauses")
    suites.print_header("Family", "Tasks", *CONTENDERS, *size_titles)
    rows = []
    for family, tasks in families.items():
        rows.append([len(tasks), *(count_solved(each, tasks, arguments) for each in CONTENDERS)])
        suites.print_row(family.rpartition("/")[2], *rows[-1], *size_cells(tasks))
    totals = [sum(column) for column in zip(*rows, strict=True)]
    suites.print_row("**all**", *totals, *[""] * len(size_titles))
    return DONE


if __name__ == "__main__":
    suites.exit_with(main)
