"""Clauses of the two-block QBF against the bound, and against further blocks on the table."""

from pathlib import Path

import suites

import qbfc

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "two-blocks"


def two_blocks_among(block_count: int) -> qbfc.Task:
    """Make the example with so many blocks in all. The further ones stand clear on the table."""
    further = [f"more{number}" for number in range(block_count - 2)]
    facts = " ".join(f"(ontable {block}) (clear {block})" for block in further)
    problem = (EXAMPLE / "problem.pddl").read_text()
    problem = problem.replace("b1 b2)", f"b1 b2 {' '.join(further)})", 1)
    problem = problem.replace("(:init", f"(:init {facts}")
    return qbfc.loads((EXAMPLE / "domain.pddl").read_text(), problem)


def print_clauses(k: int, block_count: int) -> None:
    task = two_blocks_among(block_count)
    clauses = [qbfc.compile(task, k, level=level).sizes()["clauses"] for level in (1, 2)]
    suites.print_row(k, *(f"{count:,}" for count in (block_count, *clauses)))


def main() -> None:
    suites.print_header("k", "Objects", "-O1", "-O2")
    for k in (10, 20, 40, 80):
        print_clauses(k, block_count=2)
    for block_count in (16, 256, 4096, 65536):
        print_clauses(10, block_count)


if __name__ == "__main__":
    main()
