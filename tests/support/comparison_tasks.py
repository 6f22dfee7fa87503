"""Tasks of a known length, and ways to run `qbfc compare` on them."""

import json
import subprocess
import sys
import time
from pathlib import Path

from qbfc.cli.main import main

DOMAIN = """
(define (domain {name}) (:predicates (at ?x) (road ?x ?y))
  (:action move :parameters (?x ?y) :precondition (and (at ?x) (road ?x ?y))
    :effect (and (not (at ?x)) (at ?y))))
"""

ALWAYS_NO = 'dimacs:sh -c "exit 20" {file}'
STUCK = 'dimacs:sh -c "sleep 60" {file}'

# A true solver that logs its calls. The one call that finds the `trap` folder with three calls
# logged writes the ids of its process and of its parent there, and hangs.
_GATED_SOLVER = """
import os, pathlib, time
import qbfc
from qbfc.backends.solvers.pysat_solver import PysatSolver

class Gated(PysatSolver):
    def decide(self, *arguments):
        home = pathlib.Path({home!r})
        with open(home / "calls", "a") as log:
            log.write("x")
        if (home / "calls").stat().st_size > 3:
            try:
                os.rename(home / "trap", home / "sprung")
            except FileNotFoundError:
                pass
            else:
                (home / "sprung" / "draft").write_text(f"{{os.getpid()}} {{os.getppid()}}")
                os.rename(home / "sprung" / "draft", home / "stuck")
                time.sleep(60)
        return super().decide(*arguments)

GATED = Gated("gated", "dimacs", "", "cadical195")
"""


def domain(name="roads"):
    return DOMAIN.format(name=name)


def problem(length, domain_name="roads"):
    places = " ".join(f"p{number}" for number in range(length + 1))
    roads = " ".join(f"(road p{number} p{number + 1})" for number in range(length))
    return (
        f"(define (problem trip) (:domain {domain_name}) (:objects {places})"
        f" (:init (at p0) {roads}) (:goal (at p{length})))"
    )


def write(folder: Path, files: dict[str, str]) -> Path:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def roads(home: Path, *lengths: int) -> Path:
    problems = {f"p{length}.pddl": problem(length) for length in lengths}
    return write(home / "roads", {"domain.pddl": domain(), **problems})


def compare(*words) -> int:
    return main(["compare", *map(str, words)])


def start(home: Path, *words) -> subprocess.Popen:
    command = [sys.executable, "-m", "qbfc", "compare", *map(str, words)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=home, stdout=pipe, stderr=pipe, text=True)


def stored(path: Path) -> list[dict]:
    return [json.loads(line) for line in path.read_text().splitlines()]


def gated_sweep(home: Path) -> list[str]:
    """The arguments, relative to `home`, of a sweep of `GATED_VERDICTS` that hangs once."""
    roads(home, 1, 2)
    write(home, {"gated.py": _GATED_SOLVER.format(home=str(home))})
    (home / "trap").mkdir()
    options = "-k 0-3 --encoding terms --plugin gated.py --solver gated --no-sizes"
    return ["roads", *options.split(), "--results", "runs.jsonl"]


GATED_VERDICTS = [
    (f"roads/p{length}", k, "plan" if k >= length else "no-plan")
    for length in (1, 2)
    for k in range(4)
]


def verdicts(path: Path) -> list[tuple]:
    return sorted((record["task"], record["k"], record["status"]) for record in stored(path))


def wait_until(condition) -> None:
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def wait_for_trap(home: Path, sweep: subprocess.Popen) -> list[int]:
    """The ids of the hanging run's process, and of its parent."""
    wait_until(lambda: (home / "stuck").exists() or sweep.poll() is not None)
    assert sweep.poll() is None, sweep.communicate()
    return [int(word) for word in (home / "stuck").read_text().split()]
