"""CPU time and peak memory of loading PDDL, each measured in a fresh process.

python bench/loading.py                  generated inputs, from 10,000 to a million facts
python bench/loading.py DOMAIN PROBLEM   your own files
"""

import argparse
import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

DOMAIN = """
(define (domain roads) (:requirements :typing :action-costs) (:types town)
  (:predicates (at ?t - town) (road ?a ?b - town))
  (:functions (total-cost) (toll ?a ?b - town))
  (:action drive :parameters (?a ?b - town)
    :precondition (and (at ?a) (road ?a ?b))
    :effect (and (not (at ?a)) (at ?b) (increase (total-cost) (toll ?a ?b)))))
"""
SIZES = (10_000, 100_000, 1_000_000)
DEPTH = 100_000


def problem(towns: int, init: Iterable[str], goal: str = "(at t1)") -> Iterator[str]:
    """Write a problem in pieces, since a child process starts with its parent's peak memory."""
    yield "(define (problem trip) (:domain roads) (:objects"
    yield from (f" t{number}" for number in range(towns))
    yield " - town)\n(:init (at t0)\n"
    yield from init
    yield f")\n(:goal {goal}))\n"


def generated_problems() -> Iterator[tuple[str, Iterator[str]]]:
    """Give each problem's label and text."""
    for label, entry in (("facts", "(road t{} t{})\n"), ("costs", "(= (toll t{} t{}) 7)\n")):
        for size in SIZES:
            towns = math.isqrt(size) + 1
            init = (entry.format(*divmod(number, towns)) for number in range(size))
            yield f"{size:,} {label}", problem(towns, init)
    for size in SIZES:
        chain = (f"(road t{number} t{number + 1})\n" for number in range(size))
        yield f"{size:,} facts and objects", problem(size + 1, chain)
    yield f"nesting {DEPTH:,} deep", problem(2, (), "(not " * DEPTH + "(at t1)" + ")" * DEPTH)


def measure_here(domain_file: str, problem_file: str) -> None:
    """Load the task in this process, and print the figures as JSON for `report`."""
    import numpy  # noqa: F401  (every command pays for it, so it is no cost of loading)

    started = time.process_time()
    from qbfc.frontends.pddl import load_task
    from qbfc.ir.diagnostics import InputError

    imported = time.process_time()
    outcome = "loaded"
    try:
        load_task(domain_file, problem_file)
    except InputError:
        outcome = "refused"
    seconds = time.process_time() - imported
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # macOS counts the peak in bytes, and Linux in kilobytes.
    megabytes = peak / 2**20 if sys.platform == "darwin" else peak / 2**10
    print(json.dumps([imported - started, seconds, megabytes, outcome]))


def report(label: str, domain_file: str, problem_file: str) -> None:
    """Measure one task in a fresh process, and print its row."""
    command = [sys.executable, __file__, "--here", domain_file, problem_file]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    importing, loading, megabytes, outcome = json.loads(output)
    print(f"{label:30}{importing:10.3f}{loading:10.3f}{megabytes:10.0f}  {outcome}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time and peak memory of loading PDDL.")
    parser.add_argument("files", nargs="*", metavar="FILE", help="a domain and a problem")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if len(options.files) not in (0, 2):
        parser.error("give a domain and a problem, or no file")
    if options.here:
        measure_here(*options.files)
        return
    print(f"{'input':30}{'import s':>10}{'load s':>10}{'peak MB':>10}")
    if options.files:
        report(Path(options.files[1]).name, *options.files)
        return
    with tempfile.TemporaryDirectory() as folder:
        domain_file, problem_file = Path(folder, "domain.pddl"), Path(folder, "problem.pddl")
        domain_file.write_text(DOMAIN)
        for label, pieces in generated_problems():
            with problem_file.open("w") as file:
                file.writelines(pieces)
            report(label, str(domain_file), str(problem_file))


if __name__ == "__main__":
    main()
