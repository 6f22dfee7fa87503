"""The printed circuit names its variables by object and by action, each in its own way."""

from dataclasses import replace

import pytest
from sample_tasks import example, task_of

import qbfc

BLOCKS = qbfc.load(*example("two-blocks"))


def variable_names(task, **options):
    circuit = qbfc.compile(task, 2, emit="circuit", **options).ir.circuit
    names = [circuit.names[node] for node in circuit.variables if node in circuit.names]
    assert len(set(names)) == len(names)
    assert not any(" " in name for name in names)
    return set(names)


@pytest.mark.parametrize("encoding", ["ground", "terms"])
def test_one_hot_variables_are_named_by_schema_and_by_object(encoding):
    names = variable_names(BLOCKS, encoding=encoding, level=1)
    assert {"action=unstack(x1,x2)@0", "action=stack(x1,x2)@1", "x1=b1@0", "x2=b2@1"} <= names


@pytest.mark.parametrize("parallel", [False, True])
def test_ground_actions_are_named_with_their_objects(parallel):
    names = variable_names(BLOCKS, encoding="direct", parallel=parallel)
    assert {"action=unstack(b2,b1)@0", "action=stack(b1,b2)@1"} <= names


def test_actions_that_a_plan_shows_alike_get_distinct_names():
    doubled = replace(BLOCKS, actions=BLOCKS.actions * 2)
    names = variable_names(doubled, encoding="ground", level=0)
    assert {"action=stack(x1,x2)@0", "action=stack(x1,x2)#2@0"} <= names


def test_the_reads_of_a_disjunction_are_named_by_their_literals():
    task = task_of(
        """(:constants c) (:predicates (p ?x ?y) (done))
        (:action set :parameters (?x ?y) :effect (p ?x ?y))
        (:action end :parameters (?x) :precondition (or (p ?x c) (not (p c ?x))) :effect (done))""",
        "(:objects d) (:init) (:goal (done))",
    )
    names = variable_names(task, encoding="terms", level=0)
    assert {"read:p(x1,c)@0", "read:not:p(c,x1)@0"} <= names


def test_the_legend_gives_the_meaning_and_the_name():
    legend = qbfc.compile(BLOCKS, 2, emit="dimacs", encoding="ground", level=1).legend
    assert "step 0 slot x1 is b2 [x1=b2@0]" in legend.values()
    assert "step 1 action is (stack x1 x2) [action=stack(x1,x2)@1]" in legend.values()
