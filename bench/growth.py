"""Clauses of the two-block QBF against the bound, and against objects that no fact mentions."""

from pathlib import Path

import qbfc
from qbfc.frontends.pddl import parse_task

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "two-blocks"


def clauses(k: int, objects: int, level: int) -> int:
    more = " ".join(f"idle{n}" for n in range(objects - 2))
    problem = (EXAMPLE / "problem.pddl").read_text().replace("b1 b2)", f"b1 b2 {more})", 1)
    task = parse_task((EXAMPLE / "domain.pddl").read_text(), problem)
    return qbfc.compile(task, k, level=level).sizes()["clauses"]


if __name__ == "__main__":
    print("| k | Objects | -O1 | -O2 |\n|---:|---:|---:|---:|")
    for k, objects in [*((k, 2) for k in (10, 20, 40, 80)), *((10, 16**n) for n in (1, 2, 3, 4))]:
        print(f"| {k} | {objects:,} | {clauses(k, objects, 1):,} | {clauses(k, objects, 2):,} |")
