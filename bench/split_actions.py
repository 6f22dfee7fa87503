"""Counts the tasks that Fast Downward (`lama-first`) solves without and with `split-actions`.

python bench/split_actions.py --suite organic --time-limit 10

A run is `qbfc --emit pddl`, the planner, and `qbfc decode`, which validates the plan. Its time is
the CPU time of all three. A task that is too large for qbfc's own grounder counts as a miss, and
the planner is not started: its translator would need far longer than such a limit.
"""

import sys
from importlib.metadata import distribution
from math import prod
from pathlib import Path
from tempfile import TemporaryDirectory

import suites
from cpu_limit import QBFC, cpu_seconds, output_of

import qbfc
from qbfc.analysis.reachability.grounding import MAX_ACTIONS, grounding_within
from qbfc.cli import values
from qbfc.cli.exit_codes import DONE
from qbfc.comparison.tasks import TaskEntry

DRIVER = "up_fast_downward/downward/fast-downward.py"
PROBLEM_START = "\n(define (problem"


def instances(task: qbfc.Task) -> int:
    """Count every choice of arguments, reachable or not."""
    return sum(prod(len(each.domain) for each in action.parameters) for action in task.actions)


def solves(task: TaskEntry, passes: str, time_limit: float) -> bool:
    start = cpu_seconds()
    deadline = start + time_limit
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
        if output_of([*QBFC, "decode", both, plan], folder, deadline) is None:
            return False
    print(f"{task.name} {passes}: solved in {cpu_seconds() - start:.1f} s", file=sys.stderr)
    return True


def main() -> int:
    parser = suites.task_parser(__doc__)
    add = parser.add_argument
    add("--time-limit", metavar="S", type=values.seconds, default=10.0, help="of CPU; default: 10")
    add("--passes", default="+split-actions", help="the pass, with any options")
    arguments = parser.parse_args()

    # For each task: 1, whether each run solves it, whether it is too large, and its size if split.
    families: dict[str, list[tuple[int, ...]]] = {}
    for entry in suites.chosen_tasks(arguments):
        task = qbfc.load(entry.domain, entry.problem)
        whole, split = (
            qbfc.compile(task, emit="pddl", passes=passes).ir for passes in ("", arguments.passes)
        )
        assert isinstance(whole, qbfc.Task) and isinstance(split, qbfc.Task)
        is_too_large = grounding_within(whole, MAX_ACTIONS) is None
        without = not is_too_large and solves(entry, "", arguments.time_limit)
        with_pass = solves(entry, arguments.passes, arguments.time_limit)
        row = (1, without, with_pass, is_too_large, instances(split))
        families.setdefault(entry.family, []).append(row)

    families["**all**"] = [row for rows in families.values() for row in rows]
    titles = ("Tasks", "Without the pass", "With it", "Too large without", "Most instances with it")
    suites.print_header("Family", *titles)
    for family, rows in families.items():
        *counts, sizes = zip(*rows, strict=True)
        suites.print_row(family, *map(sum, counts), f"{max(sizes):,}")
    return DONE


if __name__ == "__main__":
    suites.exit_with(main)
