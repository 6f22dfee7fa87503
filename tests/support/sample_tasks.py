from pathlib import Path

from qbfc.frontends.pddl import parse_task

ROOT = Path(__file__).resolve().parents[2]


def example(name):
    return ROOT / "examples" / name / "domain.pddl", ROOT / "examples" / name / "problem.pddl"


def task_of(domain, problem):
    """From the sections of a domain and of a problem."""
    return parse_task(
        f"(define (domain d) {domain})", f"(define (problem p) (:domain d) {problem})"
    )


def pigeons(folder, holes=13, spare="?a ?b ?c"):
    """Files of a task without a plan, which takes any solver far too long to prove at -O0.

    The spare parameters make it too large to ground, so no counting argument settles it.
    """
    domain, problem = folder / "domain.pddl", folder / "problem.pddl"
    domain.write_text(f"""(define (domain d) (:requirements :adl) (:types pigeon hole)
      (:predicates (home ?p - pigeon) (full ?h - hole))
      (:action put :parameters (?p - pigeon ?h - hole {spare})
        :precondition (not (full ?h)) :effect (and (home ?p) (full ?h))))""")
    birds = " ".join(f"p{n}" for n in range(holes + 1))
    problem.write_text(f"""(define (problem p) (:domain d)
      (:objects {birds} - pigeon {" ".join(f"h{n}" for n in range(holes))} - hole) (:init)
      (:goal (forall (?p - pigeon) (home ?p))))""")
    return domain, problem
