"""What the files of `test_expected_ir.py` cannot show of a pass."""

import pytest
from sample_tasks import example, task_of

import qbfc
from qbfc.lowering.to_constraints import lower_task
from qbfc.pipeline.registry import PASSES

ROADS = task_of(
    """(:requirements :adl) (:types place boat)
    (:predicates (at ?p - place) (road ?a ?b - place) (awake) (happy))
    (:action drive :parameters (?a ?b - place)
      :precondition (and (at ?a) (road ?a ?b) (awake) (not (= ?a ?b)))
      :effect (and (not (at ?a)) (at ?b) (not (awake)) (awake)))
    (:action sail :parameters (?s - boat) :effect (awake))
    (:action sing :effect (happy))""",
    """(:objects a b c d e - place)
    (:init (at a) (awake) (road a b) (road b c) (road d c)) (:goal (at c))""",
)


@pytest.mark.parametrize("encoding", ["terms", "direct"])
def test_landmarks_follow_the_road(encoding):
    program = qbfc.compile(ROADS, emit="constraints", encoding=encoding).ir
    assert max(map(len, program.hints.landmarks)) == 2


def test_over_tuples_lean_forall_leaves_no_inner_variable():
    task, passes = qbfc.load(*example("ferry")), "+lean-forall{forall-steps=false}"
    lines = qbfc.compile(task, 3, emit="circuit", passes=passes).text.splitlines()
    words = [line.split()[0] for line in lines]
    assert (words.count("exists"), words.count("forall")) == (1, 1)


def test_an_unreachable_goal_is_unsolvable_at_once():
    domain = "(:predicates (p) (q)) (:action a :precondition (q) :effect (p))"
    lengths = []
    result = qbfc.solve(task_of(domain, "(:init) (:goal (p))"), progress=lengths.append)
    assert (result.status, lengths) == ("unsolvable", [])


@pytest.mark.parametrize(
    "name",
    [
        "dead-schemas",
        "idle-effects",
        "narrow",
        "reachability",
        "relevance",
        "renumber",
        "static",
        "equality",
        "types",
        "lean-forall",
        "order-steps",
        "landmarks",
    ],
)
def test_a_pass_with_nothing_to_do_returns_its_input_and_so_keeps_its_analyses(name):
    running = PASSES.get(name)()
    once = running.run(ROADS if running.ir == "lifted" else lower_task(ROADS))
    assert running.run(once) is once
