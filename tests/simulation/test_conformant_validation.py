"""The validator on conformant tasks, against a brute-force search over sets of states."""

from random import Random
from unittest.mock import patch

from hypothesis import given, settings
from hypothesis.strategies import integers, sampled_from
from pddl_samples import CASES, all_steps
from sample_tasks import task_of

import qbfc
from qbfc.simulation.conformant import actions
from qbfc.testing.brute_force import is_plan, shortest_plan
from qbfc.testing.random_tasks import random_task


@settings(max_examples=settings().max_examples * 3)
@given(integers(0, 10**6), sampled_from([1, actions.MAX_INSTANCES]))
def test_a_plan_and_its_near_misses_are_judged_as_by_brute_force(seed, max_instances):
    model = random_task(seed, "uncertain")
    task = qbfc.loads(model.domain, model.problem)
    rng = Random(seed)
    steps = [str(step) for step in all_steps(task)]
    plan = shortest_plan(model) or []
    candidates = [plan, *(plan[:cut] + plan[cut + 1 :] for cut in range(len(plan)))]
    for _ in range(6 if steps else 0):
        place = rng.randint(0, len(plan))
        candidates.append([*plan[:place], rng.choice(steps), *plan[place + rng.randint(0, 1) :]])
    with patch.object(actions, "MAX_INSTANCES", max_instances):
        for candidate in candidates:
            assert qbfc.validate(task, candidate).valid == is_plan(model, candidate), candidate


def test_an_invalid_plan_comes_with_the_initial_state_that_defeats_it():
    task = qbfc.load(CASES / "uncertain-one-way-belt")
    validation = qbfc.validate(task, ["(advance)", "(advance)", "(lift c4)"])
    assert (validation.failed_step, validation.initial_state) == (3, ("(on c1)",))
    assert "(on c4) does not hold" in validation.reason


def test_an_invalid_plan_comes_with_the_outcomes_that_defeat_it():
    task = qbfc.load(CASES / "uncertain-outcome")
    validation = qbfc.validate(task, ["(store a)", "(store b)"])
    assert (validation.failed_step, validation.initial_state) == (2, None)
    (outcome,) = validation.outcomes
    assert outcome.startswith("step 1, (store a): the oneof at ")
    assert outcome.endswith("domain.pddl:8 picks part 2")


def test_an_unknown_step_is_named():
    validation = qbfc.validate(qbfc.load(CASES / "uncertain-one-way-belt"), ["(advance)", "(lif)"])
    assert validation.failed_step == 2
    assert "there is no action 'lif'" in validation.reason


def test_worlds_are_not_listed():
    lamps = [f"l{number}" for number in range(200)]
    task = qbfc.loads(
        """(define (domain lamps) (:requirements :adl) (:predicates (lit ?l))
             (:action dim :parameters (?l) :effect (when (lit ?l) (not (lit ?l)))))""",
        f"""(define (problem any) (:domain lamps) (:objects {" ".join(lamps)})
              (:init {" ".join(f"(unknown (lit {lamp}))" for lamp in lamps)})
              (:goal (forall (?l) (not (lit ?l)))))""",
    )
    plan = [f"(dim {lamp})" for lamp in lamps]
    assert qbfc.validate(task, plan).valid
    assert "(lit l77)" in qbfc.validate(task, plan[:77] + plan[78:]).initial_state


def test_a_wide_quantifier_is_expanded_over_the_atoms_that_may_be_true():
    task = task_of(
        """(:requirements :adl) (:predicates (sent ?a ?b ?c ?d ?e) (up))
        (:action send :parameters (?a ?b ?c ?d ?e) :effect (when (up) (sent ?a ?b ?c ?d ?e)))
        (:action start :effect (up))""",
        f"""(:objects {" ".join(f"n{number}" for number in range(50))}) (:init (unknown (up)))
        (:goal (exists (?a ?b ?c ?d ?e) (sent ?a ?b ?c ?d ?e)))""",
    )
    assert qbfc.validate(task, ["(start)", "(send n9 n8 n7 n6 n49)"]).valid
    assert qbfc.validate(task, ["(send n9 n8 n7 n6 n49)"]).initial_state == ()
