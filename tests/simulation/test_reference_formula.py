"""The reference formula agrees with the brute force, and version 1 of it never changes."""

import hashlib
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pysat.solvers import Minisat22
from sample_tasks import ROOT, task_of

import qbfc
from qbfc.simulation.certificates import gates
from qbfc.simulation.certificates.folder import task_digest
from qbfc.simulation.certificates.reference import reference_formula
from qbfc.simulation.certificates.verification import verify
from qbfc.testing import brute_force
from qbfc.testing.checks.loaded_tasks import model_of
from qbfc.testing.random_tasks import FLAVOURS, random_task

STORED = Path(__file__).parent / "version1"
CASES = ROOT / "tests" / "cases"


def check_every_bound(task, model):
    shortest = brute_force.shortest_length(model)
    for bound in range(5 if shortest is None else shortest + 2):
        formula = reference_formula(task, bound)
        with Minisat22(bootstrap_with=formula.clauses) as solver:
            assert solver.solve() == (shortest is not None and shortest <= bound), bound
            if solver.get_model():
                plan = formula.plan(set(solver.get_model()), task.objects)
                assert len(plan) <= bound and brute_force.is_plan(model, list(map(str, plan)))


@pytest.mark.parametrize("flavour", FLAVOURS)
@given(seed=st.integers(0, 10**6))
def test_the_formula_has_a_model_just_if_there_is_a_plan(flavour, seed):
    model = random_task(seed, flavour)
    check_every_bound(qbfc.loads(model.domain, model.problem), model)


def test_the_formula_is_right_for_a_task_with_every_construct():
    task = qbfc.load(STORED / "domain.pddl", STORED / "problem.pddl")
    check_every_bound(task, model_of(task))


CORNERS = {
    "an exists under a negated derived atom is not the solver's to pick": (
        "(:derived (d) (exists (?x) (p ?x))) (:action a :precondition (not (d)) :effect (g))"
        "(:action clear :parameters (?x) :effect (not (p ?x)))"
    ),
    "nor is one in the condition of an effect": (
        "(:action a :effect (and (g) (when (exists (?x) (p ?x)) (bad))))"
        "(:action clear :parameters (?x) :effect (not (p ?x)))"
    ),
    "each instance of a forall has its own witness": (
        "(:action a :precondition (forall (?x) (exists (?y) (and (= ?x ?y)))) :effect (g))"
    ),
    "a cycle does not derive itself": (
        "(:derived (r ?x) (exists (?y) (and (r ?y) (p ?y))))"
        "(:action a :precondition (r a) :effect (g))"
    ),
    "a chain takes as many rounds as it has atoms": (
        "(:derived (r ?x) (or (p ?x) (and (= ?x b) (r a)) (and (= ?x c) (r b))))"
        "(:action a :precondition (r c) :effect (g))"
    ),
    "an add wins": (
        "(:action a :parameters (?x ?y) :precondition (= ?x ?y) :effect (and (not (p ?x)) (p ?y)))"
        "(:action b :precondition (not (p a)) :effect (g))"
    ),
    "a plan may end in a dead end": "(:action a :precondition (not (g)) :effect (g))",
}


@pytest.mark.parametrize("corner", CORNERS)
def test_a_corner_of_the_semantics(corner):
    predicates = "(p ?x) (g) (bad)" + " (d)" * ("(d)" in CORNERS[corner])
    predicates += " (r ?x)" * ("(r " in CORNERS[corner])
    task = task_of(
        f"(:constants a b c) (:predicates {predicates}) {CORNERS[corner]}",
        "(:init (p a)) (:goal (and (g) (not (bad))))",
    )
    check_every_bound(task, model_of(task))


def test_no_action_is_grounded():
    def clause_count(parameters):
        names = " ".join(f"?x{n}" for n in range(parameters))
        task = task_of(
            f"(:predicates (p {names})) (:action a :parameters ({names}) :effect (p {names}))",
            f"(:objects {' '.join(f'o{n}' for n in range(50))}) (:goal (p {'o1 ' * parameters}))",
        )
        return len(reference_formula(task, 2).clauses)

    assert clause_count(20) <= 10 * clause_count(2)


def test_a_formula_that_is_too_large_is_a_limit(monkeypatch):
    monkeypatch.setattr(gates, "_MAX_CLAUSES", 1000)
    with pytest.raises(qbfc.LimitError, match="1,000 clauses"):
        reference_formula(task_of("(:predicates (p))", "(:goal (p))"), 10**12)


# If one of the tests below fails, certificates that users have stored no longer verify. Never renew
# their files. The change may be in the front end: in an order, a name, or what it folds.


@pytest.mark.parametrize(
    ("name", "task", "shown"),
    [
        ("shortest", (STORED / "domain.pddl", STORED / "problem.pddl"), ("shortest", 4)),
        ("diagram", (CASES / "why-block-ring",), ("unsolvable", None)),
        ("weights", (CASES / "why-pigeonhole",), ("unsolvable", None)),
        ("missing-cost", (CASES / "why-cost-without-value",), ("unsolvable", None)),
    ],
)
def test_a_stored_certificate_of_version_1_verifies(name, task, shown):
    verification = verify(qbfc.load(*task), STORED / name, report=lambda _: None)
    assert (verification.claim, verification.refuted_up_to) == shown, verification.reason


def digests_of(case):
    task = qbfc.load(CASES / case)
    formula = b"".join(reference_formula(task, 3).dimacs_lines())
    return f"{task_digest(task)[:16]} {hashlib.sha256(formula).hexdigest()[:16]}"


def test_the_digests_and_formulas_of_version_1_are_as_they_were():
    stored = json.loads((STORED / "digests.json").read_text())
    assert len(stored) > 40 and {case: digests_of(case) for case in stored} == stored
