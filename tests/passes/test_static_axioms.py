from dataclasses import replace

import pytest
from sample_tasks import ROOT, task_of

import qbfc
from qbfc.passes.lifted.static_axioms import StaticAxioms
from qbfc.simulation.state import State
from qbfc.testing.random_tasks import random_task

PATHS = task_of(
    """(:predicates (road ?a ?b) (path ?a ?b) (at ?a) (near ?a))
    (:derived (path ?a ?b) (or (road ?a ?b) (exists (?c) (and (road ?a ?c) (path ?c ?b)))))
    (:derived (near ?a) (exists (?b) (and (at ?b) (road ?b ?a))))
    (:action go :parameters (?a) :precondition (near ?a) :effect (at ?a))""",
    "(:objects a b c) (:init (road a b) (road b c) (at a)) (:goal (and (at c) (path a c)))",
)


@pytest.mark.parametrize("seed", range(25))
def test_the_tables_hold_what_the_validator_derives(seed):
    drawn = random_task(seed, "derived")
    task = replace(qbfc.loads(drawn.domain, drawn.problem), actions=())
    tabled = StaticAxioms().run(task)
    assert task.axioms and not tabled.axioms
    for name, axioms in task.axioms_of.items():
        derived = State(task).matches(name, (None,) * len(axioms[0].parameters))
        assert tabled.initial[name].tuples == set(derived)


def test_a_predicate_that_can_change_stays_derived():
    tabled = StaticAxioms().run(PATHS)
    assert list(tabled.axioms_of) == ["near"]
    assert tabled.initial["path"].tuples == {(0, 1), (1, 2), (0, 2)}


def test_a_table_that_is_too_large_is_not_made():
    assert StaticAxioms(max_rows=1).run(PATHS) is PATHS


def test_a_map_of_derived_predicates_grounds_as_a_table_does():
    task = qbfc.load(ROOT / "tests/cases/derived-static-table")
    program = qbfc.compile(task, emit="constraints", encoding="auto").ir
    assert len(program.step.selectors) < 224 and not program.step.constraints
