"""Strategies take turns by their work, in one process or in several."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from qbfc.ir.diagnostics import LimitError
from qbfc.pipeline.manager import Phase
from qbfc.search.strategy import EVERY_LENGTH, Finding, Findings, Strategy

_BEHIND = 3
"""How much more the work of a strategy counts while it yields to the lead."""
_DETOUR = 2
"""A chain of short plans is seldom longer than a shortest plan by more than this factor."""
_HEARTBEAT = 20_000


class Turn(NamedTuple):
    clock: float
    """Nothing that this worker sends later has an earlier one."""
    finding: Finding | None = None
    is_end: bool = False
    """Of a complete strategy."""


Message: TypeAlias = Turn | Phase


def take_turns(strategies: Sequence[Strategy]) -> Iterator[Turn]:
    """The strategy that has done the least work for its share goes next."""
    runs = {number: _until_too_large(own) for number, own in enumerate(strategies)}
    clocks = [float(own.delay) for own in strategies]
    depths = [0] * len(strategies)
    told = 0.0
    while runs:
        number = min(runs, key=clocks.__getitem__)
        strategy, clock = strategies[number], clocks[number]
        if clock > told + _HEARTBEAT:
            yield Turn(told := clock)
        event = next(runs[number], None)
        if event is None:
            del runs[number]
            yield Turn(clock, is_end=strategy.is_complete)
        elif isinstance(event, Finding):
            depths[number] = max(depths[number], _depth(event))
            yield Turn(clock, event)
        else:
            is_behind = strategy.yields_to_lead and any(
                depths[n] > depths[number] + 1 for n in runs
            )
            clocks[number] += event * (_BEHIND if is_behind else 1) / strategy.share
    yield Turn(math.inf)


def in_order(
    messages: Iterable[tuple[int, Message]], workers: int, note: Callable[[Phase], None]
) -> Iterator[Turn]:
    """The workers' turns by their clocks, so that the result does not depend on timing."""
    queues = [deque[Turn]() for _ in range(workers)]
    for worker, message in messages:
        if isinstance(message, Phase):
            note(message)
            continue
        queues[worker].append(message)
        while all(queues):
            earliest = min(queues, key=lambda queue: queue[0].clock)
            if earliest[0].clock == math.inf:
                return
            yield earliest.popleft()
    # A limit has ended the search, and what was found before it still counts.
    yield from sorted((turn for queue in queues for turn in queue), key=lambda turn: turn.clock)


def _depth(finding: Finding) -> int:
    """The least length that a plan is now known, or likely, to have."""
    if finding.progress:
        return finding.progress.steps // _DETOUR
    return finding.refuted.stop if finding.refuted.stop < EVERY_LENGTH else 0


def _until_too_large(strategy: Strategy) -> Findings:
    try:
        yield from strategy.run()
    except LimitError as error:
        yield Finding(size_limit=str(error) * strategy.is_complete)
