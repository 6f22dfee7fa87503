from fractions import Fraction

import pytest
from pddl_samples import edited

from qbfc.frontends.pddl import parse_task
from qbfc.frontends.plans import parse_plan
from qbfc.search.strategies.any_plan.shortening import remove_redundant_steps
from qbfc.simulation.validation import Validation, validate

HIKE = "(step a b) (step b c)"


def check(task, text):
    return validate(task, parse_plan(text).steps)


def chain_task(length, definitions, goal):
    return parse_task(
        f"(define (domain d) (:predicates (first ?x) (next ?x ?y)) {definitions}"
        " (:action cut :parameters (?x ?y) :effect (not (next ?x ?y))))",
        f"(define (problem p) (:objects {' '.join(f'o{n}' for n in range(length + 1))})"
        f" (:init (first o0) {' '.join(f'(next o{n} o{n + 1})' for n in range(length))})"
        f" (:goal {goal}))",
    )


@pytest.mark.parametrize(
    ("edits", "cost"),
    [
        ((), Fraction(13, 2)),
        (("(:metric minimize (total-cost))", ""), 2),
        (("(at a)", "(at a) (= (total-cost) 1)"), Fraction(15, 2)),
        (("(at ?to)", "(at ?to) (when (at ?from) (increase (total-cost) 0.25))"), 7),
        (("(at ?to)", "(at ?to) (forall (?x - spot) (increase (total-cost) 1))"), Fraction(25, 2)),
    ],
)
def test_cost_of_a_valid_plan(edits, cost):
    assert check(edited(*edits), HIKE) == Validation(True, cost, None, "")


def test_a_step_whose_cost_has_no_value_is_not_applicable():
    validation = check(edited("(= (toll a b) 2.5)", ""), HIKE)
    assert validation.reason == "step 1, (step a b): the cost (toll a b) has no value"


@pytest.mark.parametrize(
    ("plan", "step", "reason"),
    [
        ("(step a b) (step a b)", 2, "step 2, (step a b): the precondition (at a) does not hold"),
        ("(step a b)", None, "the goal (at c) does not hold"),
        ("(stpe a b)", 1, "no action 'stpe'; did you mean 'step'?"),
        ("(step a bb)", 1, "no object 'bb'; did you mean 'b'?"),
        ("(step a)", 1, "takes 2 arguments, but has 1"),
        ("(step a w)", 1, "'w' is not of the type of ?to (spot)"),
    ],
)
def test_reason_names_the_step_and_the_literal(plan, step, reason):
    result = check(edited(), plan)
    assert (result.valid, result.failed_step) == (False, step)
    assert result.reason.endswith(reason)


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        ("(forall (?x - spot) (not (near ?x)))", "(not (near b)) does not hold"),
        ("(or (at b) (not (at a)))", "(or (at b) (not (at a))) does not hold"),
        ("(exists (?x - spot) (path ?x a))", "(exists (?x) (path ?x a)) does not hold"),
        ("(= a b)", "can never hold"),
    ],
)
def test_reason_for_a_compound_goal(goal, reason):
    assert check(edited("(at c)", goal), "").reason.endswith(f"the goal {reason}")


def test_recursion_longer_than_pythons_stack():
    live = "(:derived (live ?x) (or (first ?x) (exists (?y) (and (live ?y) (next ?y ?x)))))"
    task = chain_task(3000, live, "(live o3000)")
    assert check(task, "").valid
    assert not check(task, "(cut o7 o8)").valid


def test_more_strata_than_pythons_stack():
    layers = " ".join(f"(:derived (p{n + 1}) (not (p{n})))" for n in range(1000))
    task = chain_task(1, f"(:derived (p0) (next o0 o1)) {layers}", "(p1000)")
    assert check(task, "").valid
    assert not check(task, "(cut o0 o1)").valid


@pytest.mark.parametrize(
    ("goal", "valid"),
    [
        ("(exists (?a ?b ?c ?d) (and (next ?a ?b) (next ?c ?d) (next ?b ?c) (first ?d)))", False),
        ("(forall (?a ?b ?c) (imply (and (next ?a ?b) (next ?a ?c)) (= ?b ?c)))", True),
        ("(exists (?a ?b ?c ?d) (and (next ?a ?a) (not (first ?b)) (next ?c ?d)))", False),
        ("(exists (?a ?b ?c) (or (wide ?a ?b ?c ?a) (and (next ?a ?b) (next ?b ?a))))", False),
    ],
)
def test_quantifiers_whose_product_is_too_large_to_try(goal, valid):
    wide = "(:derived (wide ?a ?b ?c ?d) (and (next ?a ?b) (next ?b ?c) (next ?c ?d)))"
    assert check(chain_task(2000, wide, goal), "").valid == valid


@pytest.mark.parametrize(
    ("plan", "shorter"),
    [
        (HIKE, HIKE),
        ("(step a b) (step b a) " * 150 + HIKE, HIKE),
        (f"{HIKE} (step c b) (step b c)", HIKE),
        ("(step a b) (step b a)", "(step a b) (step b a)"),
    ],
    ids=["minimal", "detours", "overshoot", "invalid"],
)
def test_redundant_steps_go(plan, shorter):
    task = edited("(at a)", "(at a) (path b a) (path c b) (= (toll b a) 1) (= (toll c b) 1)")
    assert remove_redundant_steps(task, parse_plan(plan).steps) == parse_plan(shorter).steps
