"""How strategies share the work."""

from collections import Counter
from itertools import islice

import pytest

from qbfc.search.findings import UNBOUNDED, Finding, Progress, Strategy
from qbfc.search.running.turns import take_turns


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
