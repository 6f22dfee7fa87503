"""A task is explored once, and what a caller gets does not depend on who asked before."""

from dataclasses import replace
from itertools import permutations

import pytest
from sample_tasks import task_of

from qbfc.analysis.reachability import grounding
from qbfc.analysis.reachability.grounding import grounding_within, relaxed_reachable
from qbfc.ir.diagnostics import LimitError

PLACES = [f"o{n}" for n in range(12)]
TASK = task_of(
    """(:predicates (at ?x) (next ?x ?y) (seen ?x ?y))
    (:action go :parameters (?x ?y) :precondition (and (at ?x) (next ?x ?y)) :effect (at ?y))
    (:action look :parameters (?x) :precondition (at ?x) :effect (forall (?y) (seen ?x ?y)))""",
    f"""(:objects {" ".join(PLACES)})
    (:init (at o0) {" ".join(f"(next o{n} o{n + 1})" for n in range(11))}) (:goal (at o11))""",
)
LIMITS = (0, 3, 12, 22, 23)


def outcome(task, limit):
    try:
        return [rows.tolist() for rows in relaxed_reachable(task, limit).arguments]
    except LimitError as error:
        return str(error)


def test_the_outcome_is_that_of_a_fresh_task_in_any_order():
    fresh = {limit: outcome(replace(TASK), limit) for limit in LIMITS}
    assert "alone takes" in fresh[0] and "at least 23 ground actions" in fresh[22]
    assert sum(map(len, fresh[23])) == 23
    for first, second in permutations(LIMITS, 2):
        task = replace(TASK)
        for limit in (first, second, first, max(LIMITS)):
            assert outcome(task, limit) == fresh[limit]


def test_no_join_that_was_finished_is_done_again(monkeypatch):
    finished, extend = [], grounding.extend

    def counting(*arguments, **keywords):
        finished.append(extend(*arguments, **keywords))
        return finished[-1]

    monkeypatch.setattr(grounding, "extend", counting)
    grounding_within(replace(TASK), 23)
    at_once, task = len(finished), replace(TASK)
    results = [grounding_within(task, limit) for limit in (*LIMITS, 3, 1000)]
    assert len(finished) == 2 * at_once
    assert results[-2] is None and results[-1] is results[-3] is relaxed_reachable(task)


def test_an_interrupted_exploration_is_not_taken_for_finished(monkeypatch):
    def run_out_of_memory(*_, **__):
        raise MemoryError

    task = replace(TASK)
    assert grounding_within(task, 3) is None
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(grounding, "extend", run_out_of_memory)
        grounding_within(task, 100)
    assert len(grounding_within(task, 100).atoms["at"]) == len(PLACES)
