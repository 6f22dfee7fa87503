"""How to run qbfc and each of its peers as a program, and how to read what it found."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Collection
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple, TypeAlias

from qbfc.comparison.measuring import Fields
from qbfc.comparison.record import SEARCH_MODES
from qbfc.ir.diagnostics import SolverError

Process: TypeAlias = "subprocess.CompletedProcess[str]"


class Question(NamedTuple):
    """A task's files, and the kind of plan that is asked for."""

    domain: str
    problem: str
    mode: str
    """One of `SEARCH_MODES`."""


class Planner(NamedTuple):
    package: str
    """Its name on PyPI."""
    run: Callable[[Question], Fields]
    modes: Collection[str]
    """The kinds of plan that it is made for."""


# The exit codes of Fast Downward's driver, which LAMA and SymK have too.
_UNSOLVABLE = (10, 11)
_GAVE_UP = 12
_OUT_OF_MEMORY = (20, 22)
_UNSUPPORTED = 34

_DOWNWARD_DRIVER = "up_fast_downward/downward/fast-downward.py"
_SYMK_DRIVER = "up_symk/symk/fast-downward.py"

# The plain `pymimir.brfs` calls back into Python for every state, which would be unfair to it.
_MIMIR_SCRIPT = """
import sys, pathlib, pymimir
from pymimir.advanced.search import BrFSOptions, find_solution_brfs
domain, problem = map(pathlib.Path, sys.argv[1:])
task = pymimir.Problem(pymimir.Domain(domain), problem, mode="lifted")
result = find_solution_brfs(task._search_context, BrFSOptions())
print(result.status.name, len(result.plan.get_actions()) if result.plan else 0, flush=True)
"""


def run_qbfc(question: Question) -> Fields:
    options = [] if question.mode == "shortest" else [f"--{question.mode}"]
    process = _python("-m", "qbfc", "solve", question.domain, question.problem, "--json", *options)
    if not process.stdout:
        raise _failure(process)
    result = json.loads(process.stdout)
    names = ["status", "length", "shortest", "refuted_up_to"]
    if question.mode == "cheapest":
        names += ["cost", "cheapest"]
    return {**{name: result[name] for name in names}, "limit": result["limit"] or ""}


def run_fast_downward(question: Question) -> Fields:
    """Run A* with LM-cut, or with no heuristic if LM-cut refuses conditional effects or axioms."""
    driver = _installed_file("up-fast-downward", _DOWNWARD_DRIVER)
    search = _astar("lmcut", question.mode)
    files = (question.domain, question.problem)
    process = _python(driver, "--keep-sas-file", *files, "--search", search)
    if process.returncode != _UNSUPPORTED:
        return _driver_outcome(process, question.mode)
    process = _python(driver, "output.sas", "--search", _astar("blind", question.mode))
    return {**_driver_outcome(process, question.mode), "message": "blind search"}


def run_lama(question: Question) -> Fields:
    """Run LAMA's first search, which ignores costs and stops at the first plan."""
    driver = _installed_file("up-fast-downward", _DOWNWARD_DRIVER)
    process = _python(driver, "--alias", "lama-first", question.domain, question.problem)
    return _driver_outcome(process, question.mode)


def run_symk(question: Question) -> Fields:
    """Run SymK's bidirectional search with BDDs."""
    driver = _installed_file("up-symk", _SYMK_DRIVER)
    search = "sym_bd()" if question.mode == "cheapest" else "sym_bd(transform=adapt_costs(one))"
    process = _python(driver, question.domain, question.problem, "--search", search)
    if process.returncode == _GAVE_UP:
        # This search is complete, so it gives up only once it has seen every state.
        return {"status": "unsolvable"}
    return _driver_outcome(process, question.mode)


def run_mimir(question: Question) -> Fields:
    """Run Mimir's lifted breadth-first search."""
    process = _python("-c", _MIMIR_SCRIPT, question.domain, question.problem)
    match process.stdout.split()[-2:]:
        case ["SOLVED", length]:
            return _shortest_plan(int(length))
        case ["EXHAUSTED" | "UNSOLVABLE", _]:
            return {"status": "unsolvable"}
    raise _failure(process)


PLANNERS = {
    "qbfc": Planner("qbfc", run_qbfc, SEARCH_MODES),
    "fast-downward": Planner("up-fast-downward", run_fast_downward, ("shortest", "cheapest")),
    "lama": Planner("up-fast-downward", run_lama, ("satisficing",)),
    "symk": Planner("up-symk", run_symk, ("shortest", "cheapest")),
    "mimir": Planner("pymimir", run_mimir, ("shortest",)),
}


def _astar(heuristic: str, mode: str) -> str:
    if mode == "cheapest":
        return f"astar({heuristic}())"
    # If every action costs one, the cheapest plan is a shortest one.
    return f"astar(eval_modify_costs({heuristic}(), cost_type=one), cost_type=one)"


def _driver_outcome(process: Process, mode: str) -> Fields:
    """Read the exit code and the plan file of Fast Downward's driver."""
    if process.returncode in _UNSOLVABLE:
        return {"status": "unsolvable"}
    if process.returncode in _OUT_OF_MEMORY:
        return {"status": "limit", "limit": "memory"}
    if process.returncode != 0:
        raise _failure(process)
    *steps, cost_line = Path(tempfile.gettempdir(), "sas_plan").read_text().splitlines()
    if mode == "shortest":
        return _shortest_plan(len(steps))
    if mode == "satisficing":
        return {"status": "plan", "length": len(steps), "shortest": False}
    (cost,) = re.findall(r"cost = (\d+)", cost_line)
    return {"status": "plan", "length": len(steps), "cost": float(cost), "cheapest": True}


def _shortest_plan(length: int) -> Fields:
    refuted_up_to = length - 1 if length else None
    return {"status": "plan", "length": length, "shortest": True, "refuted_up_to": refuted_up_to}


def _installed_file(package: str, path: str) -> str:
    """Find a file of a package. Importing the package would take a second of the run's time."""
    return str(distribution(package).locate_file(path))


def _python(*arguments: str) -> Process:
    """Run Python in the run's own temporary folder, which its supervisor removes."""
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


def _failure(process: Process) -> SolverError:
    last_words = " ".join((process.stderr or process.stdout).split())[-300:]
    return SolverError(f"exit code {process.returncode}: {last_words}")
