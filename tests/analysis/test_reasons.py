"""A reason for "no plan", and a warning of `check`, names the real cause."""

import pytest

import qbfc

EMPTY_OR = "(or) (task.pddl:2), but an empty (or) is false"
NO_CAR = "but there is no car in :objects (task.pddl:3)"
FALSE = "(task.pddl:2), which is false whatever the state"

CAUSES = {
    "empty or": (
        "(:action act :precondition (and (q a) (or )) :effect (p))",
        f"(act) (task.pddl:2), which needs {EMPTY_OR}",
    ),
    "empty or in a schema": (
        "(:action act :parameters (?x) :precondition (or) :effect (p))",
        f"(act ?x) (task.pddl:2), which needs {EMPTY_OR}",
    ),
    "false equality": (
        "(:action act :precondition (= a b) :effect (p))",
        f"which needs (= a b) {FALSE}",
    ),
    "false inequality": (
        "(:action act :parameters (?x) :precondition (not (= ?x ?x)) :effect (p))",
        f"which needs (not (= ?x ?x)) {FALSE}",
    ),
    "empty exists": (
        "(:action act :precondition (exists (?c - car) (q ?c)) :effect (p))",
        f"which needs (exists (?c - car) (q ?c)) (task.pddl:2), {NO_CAR}",
    ),
    "negated empty forall": (
        "(:action act :precondition (not (forall (?c - car) (q ?c))) :effect (p))",
        f"which needs (not (forall (?c - car) (q ?c))) (task.pddl:2), {NO_CAR}",
    ),
    "parameter": (
        "(:action act :parameters (?x - object ?c - car) :effect (p))",
        f"(act ?x ?c) (task.pddl:2), which needs an object for ?c, {NO_CAR}",
    ),
    "parameter in the effect": (
        "(:action act :parameters (?c - car) :effect (q ?c))"
        "(:action end :precondition (q b) :effect (p))",
        f"a step such as (act ?c) (task.pddl:2), which needs an object for ?c, {NO_CAR}",
    ),
    "false effect condition": (
        "(:action act :effect (when (= a b) (p)))",
        f"(act) (task.pddl:2), whose effect needs (= a b) {FALSE}",
    ),
    "empty forall effect": (
        "(:action act :effect (forall (?c - car) (p)))",
        f"(act) (task.pddl:2), whose effect needs an object for ?c, {NO_CAR}",
    ),
    "empty rule": (
        "(:derived (d) (or)) (:action act :precondition (d) :effect (p))",
        f"(d) needs a :derived rule, which needs {EMPTY_OR}",
    ),
    "object of another type": (
        "(:action act :parameters (?t - tool) :effect (q ?t))"
        "(:action end :precondition (q b) :effect (p))",
        "; act would, but b is not of the type of ?t",
    ),
    "beside a circle": (
        "(:action one :precondition (q b) :effect (p))"
        "(:action two :precondition (p) :effect (q b))"
        "(:action act :precondition (or) :effect (p))",
        f"(p) could also come from a step such as (act) (task.pddl:2), which needs {EMPTY_OR}",
    ),
    "cost without a value": (
        "(:functions (total-cost) (toll ?x))"
        "(:action act :effect (and (p) (increase (total-cost) (toll b))))",
        "needs a value for (toll b), but :init (task.pddl:3) gives that cost no value",
    ),
}


@pytest.fixture
def told(tmp_path, monkeypatch):
    """Gives the reason of `solve` and the warnings of `check`, for some rules and a goal."""
    monkeypatch.chdir(tmp_path)

    def run(rules, goal="(p)"):
        (tmp_path / "task.pddl").write_text(
            "(define (domain d) (:types boat car tool) (:constants a - tool b)"
            f"(:predicates (p) (q ?x) (d))\n{rules})\n"
            f"(define (problem p) (:domain d) (:init (q a)) (:goal {goal}))"
        )
        result = qbfc.solve(qbfc.load("task.pddl"))
        assert result.status == "unsolvable"
        assert result.proof_checked or ":derived" in rules
        return result.reason, "\n".join(warning.message for warning in qbfc.check("task.pddl"))

    return run


@pytest.mark.parametrize(("rules", "cause"), CAUSES.values(), ids=CAUSES)
def test_the_cause_is_named_and_no_other_empty_type(told, rules, cause):
    for text in told(rules):
        assert cause in text
        assert "boat" not in text


def test_a_false_goal_is_quoted(told):
    for text in told("(:action act :effect (p))", goal="(and (p) (= a b))"):
        assert "needs (= a b) (task.pddl:3), which is false whatever the state" in text


def test_a_delete_that_cannot_happen_is_named(told):
    for text in told("(:action act :precondition (or) :effect (not (q a)))", goal="(not (q a))"):
        assert f"(act) (task.pddl:2), which needs {EMPTY_OR}" in text


def test_check_says_why_an_action_can_never_apply(told):
    _, warnings = told("(:action act :parameters (?c - car) :effect (p))")
    assert f"'act' can never apply: it needs an object for ?c, {NO_CAR}" in warnings
