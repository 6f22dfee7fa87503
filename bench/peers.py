"""qbfc side by side with other optimal planners, each timed as a whole process.

pip install up-fast-downward pymimir
python bench/peers.py --suite organic --results peers.jsonl
python bench/peers.py --suite organic --results peers.jsonl --planners qbfc --redo
python bench/peers.py --suite costs --cheapest --planners qbfc,fast-downward
qbfc compare peers.jsonl --html peers.html
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from typing import Any

from suites import chosen_tasks, conclude, exit_with, suite_parser

from qbfc.comparison.isolation import isolated
from qbfc.comparison.record import Record
from qbfc.comparison.sweep import Run, on_cores, sweep
from qbfc.ir.diagnostics import SolverError, UsageError

Fields = dict[str, Any]

# The plain `pymimir.brfs` calls back into Python for every state, which would be unfair to it.
_MIMIR = """
import sys, pathlib, pymimir
from pymimir.advanced.search import BrFSOptions, find_solution_brfs
domain, problem = map(pathlib.Path, sys.argv[1:])
task = pymimir.Problem(pymimir.Domain(domain), problem, mode="lifted")
result = find_solution_brfs(task._search_context, BrFSOptions())
print(result.status.name, len(result.plan.get_actions()) if result.plan else 0, flush=True)
"""

_BY_COST = "astar({}())"
# Every action costs one, so that all three planners minimise the length.
_BY_LENGTH = "astar(eval_modify_costs({}(), cost_type=one), cost_type=one)"
_DOWNWARD_UNSOLVABLE, _DOWNWARD_OUT_OF_MEMORY, _DOWNWARD_UNSUPPORTED = (10, 11), (20, 22), 34


def run_qbfc(domain: str, problem: str, by_cost: bool) -> Fields:
    done = _python("-m", "qbfc", "solve", domain, problem, "--json", *["--cheapest"] * by_cost)
    if not done.stdout:
        raise _failure(done)
    result = json.loads(done.stdout)
    names = "status", "length", "shortest", "refuted_up_to", *("cost", "cheapest") * by_cost
    fields = {name: result[name] for name in names}
    return {**fields, "limit": result["limit"] or ""}


def run_fast_downward(domain: str, problem: str, by_cost: bool) -> Fields:
    """A* with LM-cut; blind where LM-cut refuses conditional effects or axioms."""
    package = distribution("up-fast-downward")
    driver = str(package.locate_file("up_fast_downward/downward/fast-downward.py"))
    search, note = (_BY_COST if by_cost else _BY_LENGTH).format, ""
    done = _python(driver, "--keep-sas-file", domain, problem, "--search", search("lmcut"))
    if done.returncode == _DOWNWARD_UNSUPPORTED:
        done, note = _python(driver, "output.sas", "--search", search("blind")), "blind search"
    if done.returncode in _DOWNWARD_UNSOLVABLE:
        return {"status": "unsolvable", "message": note}
    if done.returncode in _DOWNWARD_OUT_OF_MEMORY:
        return {"status": "limit", "limit": "memory", "message": note}
    if done.returncode:
        raise _failure(done)
    lines = Path(tempfile.gettempdir(), "sas_plan").read_text().splitlines()
    length, cost = len(lines) - 1, float(lines[-1].split()[3])
    cheapest = {"status": "plan", "length": length, "cost": cost, "cheapest": True}
    return {**(cheapest if by_cost else _shortest(length)), "message": note}


def run_mimir(domain: str, problem: str, by_cost: bool) -> Fields:
    """Lifted breadth-first search."""
    if by_cost:
        raise SolverError("breadth-first search does not minimise costs")
    done = _python("-c", _MIMIR, domain, problem)
    match done.stdout.split()[-2:]:
        case ["SOLVED", length]:
            return _shortest(int(length))
        case ["EXHAUSTED" | "UNSOLVABLE", _]:
            return {"status": "unsolvable"}
    raise _failure(done)


PLANNERS: dict[str, tuple[str, Callable[[str, str, bool], Fields]]] = {
    "qbfc": ("qbfc", run_qbfc),
    "fast-downward": ("up-fast-downward", run_fast_downward),
    "mimir": ("pymimir", run_mimir),
}
"""Each one's package, and how to run it."""


def _python(*arguments: str) -> "subprocess.CompletedProcess[str]":
    """In the run's own temporary folder, which its supervisor removes."""
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=tempfile.gettempdir(),
        # pip gave the peers their bytecode; a checkout of qbfc must be allowed to cache its own.
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": ""},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
        check=False,
    )


def _shortest(length: int) -> Fields:
    refuted = length - 1 if length else None
    return {"status": "plan", "length": length, "shortest": True, "refuted_up_to": refuted}


def _failure(done: "subprocess.CompletedProcess[str]") -> SolverError:
    last_words = " ".join((done.stderr or done.stdout).split())[-300:]
    return SolverError(f"exit code {done.returncode}: {last_words}")


def _perform(run: Run) -> Record:
    blank, entry = run
    _, planner = PLANNERS[blank.configuration]
    asked = str(entry.domain.resolve()), str(entry.problem.resolve()), blank.mode == "cheapest"
    return isolated(blank, lambda tell: tell(planner(*asked)), blank.time_limit, blank.memory_limit)


def _release(planner: str) -> str:
    package, _ = PLANNERS[planner]
    try:
        return f"{package} {distribution(package).version}"
    except PackageNotFoundError:
        raise UsageError(f"{planner} is not installed; run `pip install {package}`") from None


def main() -> int:
    parser = suite_parser(__doc__)
    parser.add_argument("--planners", default=",".join(PLANNERS), help="default: %(default)s")
    parser.add_argument("--cheapest", action="store_true", help="minimise the cost")
    arguments = parser.parse_args()
    if not PLANNERS.keys() >= set(planners := arguments.planners.split(",")):
        parser.error(f"the planners are {', '.join(PLANNERS)}")
    releases = {planner: _release(planner) for planner in planners}
    limits = {"time_limit": arguments.time_limit, "memory_limit": arguments.memory_limit}
    mode = "cheapest" if arguments.cheapest else "shortest"
    runs = [
        Run(replace(entry.blank(planner), solver=release, mode=mode, **limits).identified(), entry)
        for entry in chosen_tasks(arguments)
        for planner, release in releases.items()
    ]
    performer = partial(on_cores, _perform, arguments.jobs)
    return conclude(sweep(runs, performer, arguments.results, arguments.redo), len(runs))


if __name__ == "__main__":
    exit_with(main)
