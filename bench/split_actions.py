"""Counts the tasks that Fast Downward (`lama-first`) solves without and with `split-actions`.

python bench/split_actions.py --suite organic --time-limit 10

A run is `qbfc --emit pddl`, the planner, and `qbfc decode`, which validates the plan. Its time is
the CPU time of all three. Fast Downward's translator makes fewer than 10,000 ground actions a
second. So a task with more than `--max-actions` reachable ones counts as a miss without a run.
"""

import sys
from importlib.metadata import distribution
from math import prod
from pathlib import Path
from tempfile import TemporaryDirectory

import suites
from cpu_limit import QBFC, cpu_seconds, output_of

import qbfc
from qbfc.analysis.reachability.grounding import grounding_within
from qbfc.cli import DONE, values
from qbfc.comparison.tasks import TaskEntry

DRIVER = "up_fast_downward/downward/fast-downward.py"
PROBLEM_START = "\n(define (problem"


def instances(task: qbfc.Task) -> int:
    """Count every choice of arguments, reachable or not."""
    return sum(prod(len(each.domain) for each in action.parameters) for action in task.actions)


def solves(task: TaskEntry, passes: str, time_limit: float) -> bool:
    deadline = cpu_seconds() + time_limit
    with TemporaryDirectory() as folder:
        both, domain, problem, sas, plan = (
            f"{folder}/{name}" for name in ("both.pddl", "d.pddl", "p.pddl", "sas", "plan")
        )
        emit = [*QBFC, str(task.domain), str(task.problem), f"--passes={passes}", "-o", both]
        if output_of(emit, folder, deadline) is None:
            return False
        domain_text, _, rest = Path(both).read_text().partition(PROBLEM_START)
        Path(domain).write_text(domain_text)
        Path(problem).write_text(PROBLEM_START + rest)
        driver = str(distribution("up-fast-downward").locate_file(DRIVER))
        search = [sys.executable, driver, "--alias", "lama-first", "--sas-file", sas]
        if output_of([*search, "--plan-file", plan, domain, problem], folder, deadline) is None:
            return False
        return output_of([*QBFC, "decode", both, plan], folder, deadline) is not None


def main() -> int:
    parser = suites.task_parser(__doc__)
    add = parser.add_argument
    add("--time-limit", metavar="S", type=values.seconds, default=10.0, help="of CPU; default: 10")
    add("--passes", default="+split-actions", help="the pass, with any options")
    add("--max-actions", type=values.at_least(1), default=100_000, help="default: 100000")
    arguments = parser.parse_args()

    # For each task: 1, whether each of the two runs solves it, and its instances once it is split.
    families: dict[str, list[tuple[int, ...]]] = {}
    for entry in suites.chosen_tasks(arguments):
        task = qbfc.load(entry.domain, entry.problem)
        solved = []
        for passes in ("", arguments.passes):
            written = qbfc.compile(task, emit="pddl", passes=passes).ir
            assert isinstance(written, qbfc.Task)
            fits = grounding_within(written, arguments.max_actions) is not None
            solved.append(fits and solves(entry, passes, arguments.time_limit))
            verdict = "solved" if solved[-1] else "missed" if fits else "too large"
            size = instances(written)
            print(f"{entry.name} {passes}: {size:,} instances, {verdict}", file=sys.stderr)
        families.setdefault(entry.family, []).append((1, *solved, size))

    families["**all**"] = [row for rows in families.values() for row in rows]
    titles = ("Tasks", "Without the pass", "With it", "Most instances with it")
    suites.print_header("Family", *titles)
    for family, rows in families.items():
        *counts, sizes = zip(*rows, strict=True)
        suites.print_row(family, *map(sum, counts), f"{max(sizes):,}")
    return DONE


if __name__ == "__main__":
    suites.exit_with(main)
