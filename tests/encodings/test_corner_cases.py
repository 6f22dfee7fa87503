"""What random tasks do not reach: odd names, and parallel steps of actions without parameters."""

import pytest
from sample_tasks import task_of

import qbfc

NAMES_LIKE_OUR_OWN = {
    "a numeric type": (
        """(:types 3 b) (:predicates (ok ?x) (done ?x) (seen ?x))
        (:action look :parameters (?x - 3) :effect (seen ?x))
        (:action do :parameters (?x - b) :precondition (ok ?x) :effect (done ?x))""",
        "(:objects a - 3 b1 b2 - b) (:init (ok b1)) (:goal (and (seen a) (done b1)))",
        2,
    ),
    "a predicate like a type": (
        """(:predicates (type:heavy ?x) (done ?x))
        (:action do :parameters (?x) :precondition (not (type:heavy ?x)) :effect (done ?x))""",
        "(:objects a b) (:init (type:heavy b)) (:goal (done a))",
        1,
    ),
    "a predicate like a round of a fixed point": (
        """(:predicates (source ?x) (link ?x ?y) (r ?x) (r'1 ?x))
        (:derived (r ?x) (or (source ?x) (exists (?y) (and (link ?y ?x) (r ?y)))))
        (:action off :parameters (?x) :effect (not (source ?x)))
        (:action join :parameters (?x ?y) :effect (link ?x ?y))""",
        "(:objects a b) (:init (source a)) (:goal (and (r a) (r b)))",
        1,
    ),
}
INTERFERING = {
    "through a forall effect": (
        """(:action use :precondition (p c) :effect (g2))
        (:action wipe :effect (and (g1) (forall (?x) (not (p ?x)))))""",
        "(:init (p c)) (:goal (and (g1) (g2)))",
    ),
    "through an existential goal": (
        """(:action wipe :effect (and (g1) (not (p c))))
        (:action set :effect (and (g2) (p c)))""",
        "(:init) (:goal (and (g1) (g2) (exists (?x) (p ?x))))",
    ),
}
each_encoding = pytest.mark.parametrize("encoding", ["terms", "ground", "direct"])


@each_encoding
@pytest.mark.parametrize("case", NAMES_LIKE_OUR_OWN)
def test_a_users_name_never_meets_a_made_up_one(case, encoding):
    domain, problem, length = NAMES_LIKE_OUR_OWN[case]
    assert qbfc.solve(task_of(domain, problem), encoding=encoding).length == length


@each_encoding
@pytest.mark.parametrize("case", INTERFERING)
def test_interfering_actions_share_no_step(case, encoding):
    actions, problem = INTERFERING[case]
    task = task_of(f"(:constants c e) (:predicates (p ?x) (g1) (g2)) {actions}", problem)
    assert qbfc.solve(task, encoding=encoding, satisficing=True).length == 2


def test_parallel_steps_are_refused_with_derived_predicates():
    domain = """(:predicates (p) (d) (g)) (:derived (d) (p))
      (:action a :precondition (d) :effect (and (g) (not (p))))"""
    with pytest.raises(qbfc.UsageError, match="no derived predicate"):
        qbfc.compile(task_of(domain, "(:init (p)) (:goal (g))"), 1, parallel=True)
