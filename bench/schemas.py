"""Times compiling a generated domain against its number of schemas: python bench/schemas.py"""

import time

import suites

import qbfc

STEPS = 5


def corridor(schemas: int) -> tuple[str, str]:
    """Write a domain and a problem with a schema for each door, listed from the last door back."""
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


def seconds_to_compile(schemas: int, emit: str) -> float:
    """Take the CPU time of everything from reading the PDDL to making the formula's last line."""
    domain, problem = corridor(schemas)
    started_at = time.process_time()
    for _ in qbfc.compile(qbfc.loads(domain, problem), STEPS, emit=emit).chunks():
        pass
    return time.process_time() - started_at


def main() -> None:
    seconds_to_compile(2, "qcir")  # The first call pays for the imports.
    suites.print_header("Schemas", "QCIR", "DIMACS")
    for schemas in (100, 1000, 10_000):
        times = [f"{seconds_to_compile(schemas, emit):.2f} s" for emit in ("qcir", "dimacs")]
        suites.print_row(f"{schemas:,}", *times)


if __name__ == "__main__":
    main()
