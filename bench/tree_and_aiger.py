"""Compares `tree`, `qbf`, ABC on AIGER and the embedded solver: sizes, and shortest plans found.

python bench/tree_and_aiger.py --suite ipc --time-limit 5

A run is the commands that a user would type, and its time is the CPU time of all their processes.
Each contender takes a family's tasks in the list's order, and gives up after two misses in a row.
"""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from tempfile import TemporaryDirectory, TemporaryFile

import psutil
import suites

import qbfc
from qbfc.cli import values
from qbfc.cli.exit_codes import DONE, LIMIT, NO
from qbfc.comparison.tasks import TaskEntry
from qbfc.processes.trees import kill

QBFC = [sys.executable, "-m", "qbfc"]
CONTENDERS = ("tree", "qbf", "abc", "embedded")
POLL_SECONDS = 0.1
MISSES_IN_A_ROW = 2

Command = list[str]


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


def cpu_seconds() -> float:
    """Sum the CPU time of this process's descendants, those that have ended included."""
    this = psutil.Process()
    total = this.cpu_times().children_user + this.cpu_times().children_system
    for process in this.children(recursive=True):
        with suppress(psutil.Error):
            times = process.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total


def output_of(command: Command, folder: str, deadline: float) -> str | None:
    """Run a command, and return what it prints. None means no plan, or none by the CPU deadline."""
    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            command,
            # A killed solver leaves its files behind.
            env={**os.environ, "TMPDIR": folder},
            stdout=output,
            stderr=errors,
            start_new_session=True,
        )
        try:
            while process.poll() is None and cpu_seconds() < deadline:
                time.sleep(POLL_SECONDS)
        finally:
            if process.poll() is None:
                kill([process.pid], find_strays=True)
                process.wait()
        if cpu_seconds() >= deadline or process.returncode in (NO, LIMIT, -signal.SIGKILL):
            return None
        if process.returncode != DONE:
            errors.seek(0)
            raise qbfc.SolverError(f"{shlex.join(command)} failed:\n{errors.read()}")
        output.seek(0)
        return output.read()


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
