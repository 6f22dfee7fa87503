"""Clauses of the two-block QBF against the bound, and against further blocks on the table."""

from pathlib import Path

import qbfc
from qbfc.frontends.pddl import parse_task

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "two-blocks"


def clauses(k: int, objects: int, level: int) -> int:
    blocks = [f"more{n}" for n in range(objects - 2)]
    facts = " ".join(f"(ontable {block}) (clear {block})" for block in blocks)
    problem = (EXAMPLE / "problem.pddl").read_text()
    problem = problem.replace("b1 b2)", f"b1 b2 {' '.join(blocks)})", 1)
    problem = problem.replace("(:init", f"(:init {facts}")
    task = parse_task((EXAMPLE / "domain.pddl").read_text(), problem)
    return qbfc.compile(task, k, level=level).sizes()["clauses"]


if __name__ == "__main__":
    print("| k | Objects | -O1 | -O2 |\n|---:|---:|---:|---:|")
    for k, objects in [*((k, 2) for k in (10, 20, 40, 80)), *((10, 16**n) for n in (1, 2, 3, 4))]:
        print(f"| {k} | {objects:,} | {clauses(k, objects, 1):,} | {clauses(k, objects, 2):,} |")
