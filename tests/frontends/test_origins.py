"""The front end keeps a note of what it folds away, which the reasons for "no plan" rely on."""

import pickle

import pytest
from sample_tasks import task_of

from qbfc.ir.formula import FALSE


def action_of(fields):
    domain = f"(:types car) (:constants a b) (:predicates (p) (q ?x))\n(:action act {fields})"
    task = task_of(domain, "(:init) (:goal (p))")
    return pickle.loads(pickle.dumps(task)).actions[0]


@pytest.mark.parametrize(
    ("condition", "text", "empty_type"),
    [
        ("(and (p) (or ))", "(or)", ""),
        ("(not (and))", "(not (and))", ""),
        ("(not ())", "(not ())", ""),
        ("(forall (?x) (= a b))", "(= a b)", ""),
        ("(imply (= a a) (or))", "(imply (= a a) (or))", ""),
        ("(exists (?c - car) (q ?c))", "(exists (?c - car) (q ?c))", "car"),
    ],
)
def test_a_false_condition_knows_its_text_and_line(condition, text, empty_type):
    precondition = action_of(f":precondition {condition} :effect (p)").precondition
    origin = precondition.origin
    assert precondition == FALSE
    assert (origin.text, origin.place.line, origin.empty_type) == (text, 2, empty_type)


def test_an_empty_type_knows_its_name():
    [parameter] = action_of(":parameters (?c - car) :effect (p)").parameters
    assert (parameter.domain, parameter.domain.name) == (frozenset(), "car")


def test_effects_that_cannot_fire_are_kept_aside():
    action = action_of(":effect (and (when (or) (p)) (forall (?c - car) (p)))")
    when, forall = action.dead_effects
    assert action.effects == ()
    assert (when.condition.origin.text, forall.variables[0].domain.name) == ("(or)", "car")
