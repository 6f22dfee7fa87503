"""Finds results that cannot both be right. Each is a fault of qbfc, a solver or the task list."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qbfc.comparison.record import Record

_ROUNDING = 1e-4
"""Results are stored to four decimals."""


class Contradiction(NamedTuple):
    records: tuple[Record, ...]
    text: str


class _Claim(NamedTuple):
    """Some plan, or else no plan, has a length from `least` to `most`."""

    exists: bool
    least: int
    most: float
    record: Record | None
    """None: the task list says so."""

    def __str__(self) -> str:
        if not self.record:
            return f"the task list's shortest length is {self.most + (not self.exists)}"
        lengths = f"length {'' if self.least == self.most else 'at most '}{self.most}"
        article = "a" if self.exists else "no"
        scope = "any length" if self.most == math.inf else lengths
        return f"'{self.record.configuration}' finds {article} plan of {scope}"


def find_contradictions(records: Iterable[Record]) -> list[Contradiction]:
    """Every run that is party to a contradiction appears in at least one."""
    by_task = defaultdict(list)
    for record in records:
        by_task[record.task, record.digest].append(record)
    found = []
    for (task, _), runs in by_task.items():
        claims = [*_expectations(runs), *(claim for run in runs for claim in _claims(run))]
        named: set[_Claim] = set()
        for yes in (claim for claim in claims if claim.exists):
            for no in claims:
                is_denied = not no.exists and no.least <= yes.least and yes.most <= no.most
                parties = [claim for claim in (yes, no) if claim.record]
                if is_denied and not named.issuperset(parties):
                    named.update(parties)
                    involved = tuple(claim.record for claim in parties if claim.record)
                    found.append(Contradiction(involved, f"{task}: {yes}, but {no}"))
        found += _cost_contradictions(task, runs)
    return found


def _cost_contradictions(task: str, runs: list[Record]) -> Iterator[Contradiction]:
    listed = {run.least_cost for run in runs if run.least_cost is not None}
    known = {*listed, *(run.cost for run in runs if run.cost is not None)}
    for run in runs:
        if run.status == "unsolvable" and listed:
            text = f"'{run.configuration}' finds no plan, but the task list has a cheapest cost"
        elif run.cost is not None and run.cheapest and run.cost > min(known) + _ROUNDING:
            text = (
                f"'{run.configuration}' proves cost {run.cost:g} least, but {min(known):g} is known"
            )
        elif run.cost is not None and listed and run.cost < max(listed) - _ROUNDING:
            text = f"'{run.configuration}' finds cost {run.cost:g}, below the task list's cheapest"
        else:
            continue
        yield Contradiction((run,), f"{task}: {text}")


def _expectations(runs: list[Record]) -> Iterator[_Claim]:
    for length in sorted({run.expected for run in runs if run.expected is not None}):
        yield _Claim(True, length, length, None)
        yield _Claim(False, 0, length - 1, None)


def _claims(run: Record) -> Iterator[_Claim]:
    if run.k is not None:
        if run.status in ("plan", "no-plan"):
            yield _Claim(run.status == "plan", run.k if run.mode == "exact" else 0, run.k, run)
        return
    if run.length is not None:
        yield _Claim(True, run.length, run.length, run)
    if run.status == "unsolvable":
        yield _Claim(False, 0, math.inf, run)
    elif run.refuted_up_to is not None:
        yield _Claim(False, 0, run.refuted_up_to, run)
