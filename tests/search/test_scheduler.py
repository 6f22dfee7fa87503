"""How strategies share the work."""

from collections import Counter
from itertools import islice

import pytest
from sample_tasks import pigeons

import qbfc
from qbfc.api.solving import search_request
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.bounded.calls import SlicedSolver
from qbfc.search.bounded.questions import AT_MOST
from qbfc.search.findings import UNBOUNDED, Finding, Progress, Strategy
from qbfc.search.running.turns import take_turns
from qbfc.search.work import Stall


def work_ratio(own, other):
    """Of a strategy that yields to the lead, to another of the same share."""
    work = Counter()

    def strategy(name, first):
        def run():
            yield first
            while True:
                work[name] += 1000
                yield 1000

        return Strategy(name=name, run=run, yields_to_leader=name == "own")

    list(islice(take_turns([strategy("own", own), strategy("other", other)]), 400))
    return work["own"] / work["other"]


@pytest.mark.parametrize(
    ("own", "other", "ratio"),
    [
        (Finding(refuted=range(9)), Finding(refuted=range(9)), 1),
        (Finding(refuted=range(3)), Finding(refuted=range(9)), 1 / 3),
        (Finding(refuted=range(99, UNBOUNDED)), Finding(refuted=range(9)), 1 / 3),
        (Finding(refuted=range(9)), Finding(progress=Progress(1, 2, 12)), 1),
        (Finding(refuted=range(9)), Finding(progress=Progress(1, 2, 40)), 1 / 3),
    ],
)
def test_a_strategy_that_lags_gets_less(own, other, ratio):
    assert work_ratio(own, other) == pytest.approx(ratio, rel=0.05)


def test_work_counts_for_more_while_there_is_no_progress():
    stall = Stall(patience=100, max_weight=3)
    assert list(map(stall.charge, [100] * 4)) == [100, 200, 300, 300]
    stall.note_progress()
    assert stall.charge(100) == 100 * tuning.STREAK_WEIGHT


@pytest.mark.parametrize("engine", ["glucose42", "minisat22", "maplesat"])
def test_a_hard_question_is_cut_into_slices_of_about_the_same_work(engine, tmp_path):
    task = qbfc.load(*pigeons(tmp_path))
    settings = search_request(task, level=0).settings
    unrolling = Driver(task, settings).unroll(13, AT_MOST)
    unrolling.add_goal()
    _, *slices = islice(SlicedSolver(unrolling.circuit, engine).solve(13, []), 3)
    assert len(slices) == 2
    assert all(tuning.FIRST_SLICE / 4 < work < 8 * tuning.FIRST_SLICE for work in slices)
