"""Times compiling a generated domain against its number of schemas: python bench/schemas.py"""

import time

import qbfc
from qbfc.frontends.pddl import parse_task


def corridor(schemas: int) -> tuple[str, str]:
    """A schema for each door, naming its rooms, and listed against the order of their use."""
    rooms = " ".join(f"r{n}" for n in range(schemas + 1))
    actions = (
        f"(:action pass{n} :parameters (?w - walker) :precondition (and (at ?w r{n}) (lit r{n}))"
        f" :effect (and (not (at ?w r{n})) (at ?w r{n + 1}) (lit r{n + 1})))"
        for n in reversed(range(schemas))
    )
    domain = f"""(define (domain corridor) (:requirements :typing) (:types walker room)
      (:constants {rooms} - room) (:predicates (at ?w - walker ?r - room) (lit ?r - room))
      {" ".join(actions)})"""
    problem = f"""(define (problem far) (:domain corridor) (:objects a b - walker)
      (:init (at a r0) (at b r0) (lit r0)) (:goal (at a r{schemas})))"""
    return domain, problem


def main() -> None:
    print("| Schemas | QCIR | DIMACS |\n|---:|---:|---:|")
    qbfc.compile(parse_task(*corridor(2)), 1)
    for schemas in (100, 1000, 10_000):
        seconds = []
        for emit in ("qcir", "dimacs"):
            started = time.perf_counter()
            sum(map(len, qbfc.compile(parse_task(*corridor(schemas)), 5, emit=emit).chunks()))
            seconds.append(f"{time.perf_counter() - started:.2f} s")
        print(f"| {schemas:,} | {' | '.join(seconds)} |", flush=True)


if __name__ == "__main__":
    main()
