"""`qbfc.compare`, and what its records say about passes, solvers and calls."""

import csv
import json
import multiprocessing
import re
from dataclasses import dataclass, replace
from importlib.metadata import version

import pytest
from comparison_tasks import ALWAYS_NO, roads
from sample_tasks import example

import qbfc
from qbfc.encodings.ground import GROUND
from qbfc.pipeline.registry import ENCODINGS, PASSES
from qbfc.search import tuning

BLOCKS = example("two-blocks")
BINARY = replace(GROUND, name="binary", slots=qbfc.Binary)


@dataclass(frozen=True)
class Keep(qbfc.LiftedPass):
    name, keeps = "keep", qbfc.Keeps.EVERY_PLAN
    actions: int = 9

    def run(self, task):
        return replace(task, actions=task.actions[: self.actions])


def test_every_call_of_a_program_is_counted_and_recovery_apart(tmp_path, depqbf):
    # Without --qdo, DepQBF prints no values.
    log = tmp_path / "log"
    silent = f"qdimacs:sh -c 'echo >> {log}; depqbf $0' {{file}}"
    comparison = qbfc.compare(*BLOCKS, encoding="qbf", level=1, solver=[silent, "depqbf"])
    asking, telling = comparison.records
    for record in comparison.records:
        assert [(each.strategy, each.k, each.calls) for each in record.bounds[-2:]] == [
            ("lengths", 1, 1),
            ("lengths", 2, 1),
        ]
        assert [each.recovery_calls for each in record.bounds[-2:]] == [0, record.recovery_calls]
        seconds = sum(each.seconds for each in record.bounds)
        assert 0 < seconds + record.recovery_seconds < record.seconds
    assert asking.calls + asking.recovery_calls == len(log.read_text())
    assert (asking.calls, telling.recovery_calls) == (telling.calls, 0)
    assert asking.recovery_seconds > 0
    assert re.fullmatch("sh sha256:[0-9a-f]{16}", asking.solver_version)
    assert re.search(r"DepQBF \d", telling.solver_version)
    assert "recovery calls" in str(comparison)


def test_the_slices_of_the_embedded_solver_are_one_call(monkeypatch):
    monkeypatch.setattr(tuning, "LONGEST_SLICE", 1)
    monkeypatch.setattr(tuning, "LEAST_SLICE_CONFLICTS", 1)
    options = {"encoding": "terms", "level": 0, "solver": "pysat:minisat22", "no_sizes": True}
    (record,) = qbfc.compare(*example("ferry"), **options).records
    assert [(each.k, each.calls) for each in record.bounds] == [(k, 1) for k in range(9)]
    assert record.solver_version == f"python-sat {version('python-sat')}"


def test_the_recorded_passes_make_the_same_formula(tmp_path):
    ended = []
    options = {"encoding": "terms", "k": 3, "exact": True}
    comparison = qbfc.compare(BLOCKS, passes="-types", progress=ended.append, **options)
    (record,) = comparison.records
    assert ended == [record]
    assert "static{outer=true}" in record.pipeline and "relevance" not in record.pipeline
    task = qbfc.load(*BLOCKS)
    asked, recorded = (
        qbfc.compile(task, emit="dimacs", passes=passes, **options)
        for passes in ("-types", record.pipeline)
    )
    assert asked.text == recorded.text

    comparison.write(csv=tmp_path / "runs.csv")
    (row,) = csv.DictReader((tmp_path / "runs.csv").read_text().splitlines())
    assert [(each["k"], each["calls"]) for each in json.loads(row["bounds"])] == [(3, 1)]


def test_objects_are_compared_and_then_forgotten():
    passes = ["", ["-types", Keep(actions=1)]]
    comparison = qbfc.compare(*BLOCKS, encoding=BINARY, passes=passes, k=2, no_sizes=True)
    assert [(each.encoding, each.passes, each.status) for each in comparison.records] == [
        ("binary", "", "plan"),
        ("binary", "-types,+keep{actions=1}", "no-plan"),
    ]
    assert repr(comparison) == "<Comparison: 2 runs, 0 failures, 1 contradiction>"
    assert "CONTRADICTION" in str(comparison)
    assert "binary" not in ENCODINGS.all() and "keep" not in PASSES.all()


def test_a_new_python_gets_the_objects_and_its_start_is_free(monkeypatch):
    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none: "spawn")
    # Python and its libraries take more than this limit.
    comparison = qbfc.compare(*BLOCKS, encoding=BINARY, k=2, no_sizes=True, memory_limit=15)
    assert [record.verdict for record in comparison.records] == ["plan"]


def test_a_changed_object_is_run_again(tmp_path):
    results, ended = tmp_path / "runs.jsonl", []
    options = {"k": 1, "sizes_only": True, "results": results, "progress": ended.append}
    for encoding, runs in ((BINARY, 1), (BINARY, 1), (replace(BINARY, actions=qbfc.Binary), 2)):
        comparison = qbfc.compare(roads(tmp_path, 1), encoding=encoding, **options)
        assert len(ended) == runs
    with pytest.raises(qbfc.UsageError, match="input"):
        comparison.write(csv=results)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": []}, "at least one bound"),
        ({"k": "1-3"}, "whole number"),
        ({"exact": True}, "needs bounds"),
        ({"select": "("}, "not a regular expression"),
        ({"solver": [ALWAYS_NO, 1]}, "expected a name"),
        ({"passes": [Keep]}, "or a pass object"),
        ({"passes": Keep(actions="1")}, "cannot be written as text"),
        ({"encoding": replace(BINARY, name="ground")}, "exists already"),
        ({"encoding": [BINARY, replace(GROUND, name="binary")]}, "two different objects"),
        ({"invariants": qbfc.load(*BLOCKS)}, "expected a path"),
    ],
)
def test_a_wrong_argument_is_explained(options, message):
    with pytest.raises(qbfc.UsageError, match=message):
        qbfc.compare(*BLOCKS, **options)
