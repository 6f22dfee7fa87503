"""Counts the tasks for which qbfc finds a policy or shows that there is none, by family.

python bench/policies.py --suite fond,games
python bench/policies.py --suite fond-wide --time-limit 30
python bench/policies.py --suite fond --options=--strong
python bench/policies.py --suite games --formula --options='--solver depqbf --preprocessor bloqqer'

The limit is on the CPU time of the whole command, which validates each policy. The list has the
columns suite, family, domain and problem, and may have opponent, bound, answer, moves and
prp-rules. The script fails on a result that the answer or the moves dispute.
With --formula it finds no policy, and only lets a solver decide the qbf formula for the bound.
"""

import csv
import json
import re
import shlex
import sys
from argparse import Namespace
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import suites
from cpu_limit import QBFC, cpu_seconds, output_of

import qbfc
from qbfc.cli import DONE, FAILED, NO, values

Row = dict[str, str]


class Run(NamedTuple):
    row: Row
    result: dict[str, Any]
    """What `qbfc solve --json` printed. It is empty if the task was not decided."""
    seconds: float


def chosen_rows(arguments: Namespace) -> list[Row]:
    with open(arguments.tasks, newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for column in ("suite", "family"):
        if wanted := getattr(arguments, column):
            for name in set(wanted.split(",")) - {row[column] for row in rows}:
                raise qbfc.UsageError(f"no selected task has the {column} '{name}'")
            rows = [row for row in rows if row[column] in wanted.split(",")]
    return [row for row in rows if re.search(arguments.select or "", row["problem"])]


def solve(row: Row, arguments: Namespace) -> Run:
    files = [str(Path(arguments.tasks).parent / row[kind]) for kind in ("domain", "problem")]
    question = [*files, "--policy", *shlex.split(arguments.options)]
    for column, option in (("opponent", "--opponent"), ("bound", "-k")):
        if row.get(column):
            question += [option, row[column]]
    started_at = cpu_seconds()
    deadline = started_at + arguments.time_limit
    with TemporaryDirectory() as folder:
        if arguments.formula:
            result = decide_formula(question, folder, deadline)
        else:
            output = output_of([*QBFC, "solve", *question, "--json"], folder, deadline, (DONE, NO))
            result = json.loads(output or "{}")
    return Run(row, result, cpu_seconds() - started_at)


def decide_formula(question: list[str], folder: str, deadline: float) -> dict[str, Any]:
    """The verdict on the formula for one bound, under the keys of `qbfc solve --json`."""
    results = Path(folder, "run.jsonl")
    options = ["--encoding", "qbf", "--no-sizes", "--time-limit", "1h", "--results", str(results)]
    if output_of([*QBFC, "compare", *question, *options], folder, deadline) is None:
        return {}
    status = json.loads(results.read_text().splitlines()[0])["status"]
    return {} if status == "limit" else {"status": status, "policy": None, "shortest": False}


def is_disputed(run: Run, is_strong: bool) -> bool:
    """The answer is `strong`, `fair-only`, `fair` (perhaps strong too), `none`, or not known."""
    answer, result = run.row.get("answer"), run.result
    if not result or not answer or (is_strong and answer == "fair"):
        return False
    has_policy = answer == "strong" if is_strong else answer != "none"
    if has_policy != (result["status"] == "policy"):
        return True
    moves = run.row.get("moves")
    return bool(result["shortest"] and moves) and str(result["length"]) != moves


def print_totals(name: str, runs: Sequence[Run]) -> None:
    """The sizes are those of the policies for tasks that PRP has one for too."""
    decided = [run for run in runs if run.result]
    sizes = [
        (len(run.result["policy"]), int(run.row["prp-rules"]))
        for run in decided
        if run.result["policy"] and run.row.get("prp-rules")
    ]
    suites.print_row(
        name,
        len(runs),
        len(decided),
        f"{max((run.seconds for run in decided), default=0):.1f}",
        len(sizes),
        sum(ours for ours, _ in sizes),
        sum(theirs for _, theirs in sizes),
        f"{geometric_mean(ours / theirs for ours, theirs in sizes):.2f}" if sizes else "",
    )


def main() -> int:
    parser = suites.task_parser(__doc__)
    parser.set_defaults(tasks=str(suites.DEFAULT_LIST.with_name("policies.tsv")))
    add = parser.add_argument
    add("--time-limit", metavar="S", type=values.seconds, default=10.0, help="of CPU; default: 10")
    add("--options", default="", help="further options of qbfc solve, or of qbfc compare")
    add("--formula", action="store_true", help="only decide the formula for each task's bound")
    arguments = parser.parse_args()

    runs, exit_code = [], DONE
    for row in chosen_rows(arguments):
        runs.append(run := solve(row, arguments))
        verdict = run.result.get("status", "undecided")
        if run.result.get("policy") is not None:
            verdict += f" of {len(run.result['policy'])} rules"
        if is_disputed(run, bool(row.get("opponent")) or "--strong" in arguments.options):
            verdict, exit_code = f"{verdict}, which the list disputes", FAILED
        # The time of a solver that was killed is lost.
        seconds = f" ({run.seconds:.1f} s)" if run.result else ""
        print(f"{row['problem']}: {verdict}{seconds}", file=sys.stderr)

    titles = ("Tasks", "Decided", "Slowest", "Both have a policy", "Rules", "PRP's", "Mean ratio")
    suites.print_header("Family", *titles)
    for suite, group in groupby(runs, lambda run: run.row["suite"]):
        of_suite = list(group)
        for family, of_family in groupby(of_suite, lambda run: run.row["family"]):
            print_totals(f"{suite}/{family}", list(of_family))
        print_totals(suite, of_suite)
    return exit_code


if __name__ == "__main__":
    suites.exit_with(main)
