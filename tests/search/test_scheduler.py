"""How strategies share the work."""

from collections import Counter
from itertools import islice

import pytest

from qbfc.search.scheduler import take_turns
from qbfc.search.strategy import EVERY_LENGTH, Finding, Progress, Strategy


def work_ratio(own, other):
    """Of a strategy that yields to the lead, to another of the same share."""
    work = Counter()

    def strategy(name, first):
        def run():
            yield first
            while True:
                work[name] += 1000
                yield 1000

        return Strategy(run, yields_to_lead=name == "own")

    list(islice(take_turns([strategy("own", own), strategy("other", other)]), 100))
    return work["own"] / work["other"]


@pytest.mark.parametrize(
    ("own", "other", "ratio"),
    [
        (Finding(range(9)), Finding(range(9)), 1),
        (Finding(range(3)), Finding(range(9)), 1 / 3),
        (Finding(range(99, EVERY_LENGTH)), Finding(range(9)), 1 / 3),
        (Finding(range(9)), Finding(progress=Progress(1, 2, 12)), 1),
        (Finding(range(9)), Finding(progress=Progress(1, 2, 40)), 1 / 3),
    ],
)
def test_a_strategy_that_lags_gets_less(own, other, ratio):
    assert work_ratio(own, other) == pytest.approx(ratio, rel=0.05)
