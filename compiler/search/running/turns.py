"""Strategies take turns by their work, in one process or in several.

Each strategy has a clock: its delay, plus the work that it has done divided by its share. The one
with the earliest clock goes next. Every message carries that clock, and the messages of several
workers are merged in its order. So the result depends neither on timing nor on the machine.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qbfc.ir.diagnostics import LimitError
from qbfc.search import tuning
from qbfc.search.findings import UNBOUNDED, Finding, Findings, Strategy
from qbfc.search.work import Finished, Scheduler, Work


class Turn(NamedTuple):
    """A worker's message that a strategy is running, has found something, or has ended."""

    clock: float
    """No later message of this worker has an earlier clock. Infinite in its last one."""
    strategy: str = ""
    finding: Finding | None = None
    has_ended: bool = False


@dataclass(eq=False)
class _Runner:
    """A strategy, and how far it has come."""

    strategy: Strategy
    clock: float
    depth: int = 0
    """The least length that, by its findings, a plan must have or is likely to have."""


def take_turns(strategies: Sequence[Strategy]) -> Iterator[Turn]:
    """Run the strategies in this process, until all have ended."""
    scheduler = Scheduler[_Runner, Work | Finding](lambda runner: runner.clock)
    for strategy in strategies:
        scheduler.add(_Runner(strategy, strategy.delay), _until_too_large(strategy))
    announced = Turn(0)
    while scheduler.jobs:
        runner = scheduler.next_job()
        name = runner.strategy.name
        start = runner.clock
        if name != announced.strategy or start > announced.clock + tuning.HEARTBEAT:
            # Should the process die, the last announcement tells which strategy to blame.
            announced = Turn(start, name)
            yield announced
        while runner.clock < start + tuning.TURN_LENGTH:
            event = scheduler.advance(runner)
            if isinstance(event, Finished):
                yield Turn(start, name, has_ended=True)
                break
            if isinstance(event, Finding):
                runner.depth = max(runner.depth, _depth(event))
                yield Turn(start, name, finding=event)
            else:
                runner.clock += event * _weight(runner, scheduler.jobs) / runner.strategy.share
    yield Turn(math.inf)


def follow(
    turns: Iterable[Turn],
    strategies: Iterable[Strategy],
    add: Callable[[Finding], None],
    is_done: Callable[[], bool],
) -> Iterator[Turn]:
    """The loop of every portfolio: add up findings, until done or no complete strategy is left."""
    complete = {strategy.name for strategy in strategies if strategy.is_complete}
    for turn in turns:
        if turn.has_ended:
            complete.discard(turn.strategy)
        if turn.finding:
            add(turn.finding)
        yield turn
        if is_done() or not complete:
            return


class TurnMerger:
    """Puts the messages of several workers in the order of their clocks."""

    def __init__(self, workers: int) -> None:
        self._queues = [deque[Turn]() for _ in range(workers)]

    def add(self, worker: int, turn: Turn) -> Iterator[Turn]:
        """Take a message, and yield those that no worker can still send an earlier one than."""
        self._queues[worker].append(turn)
        while all(self._queues):
            earliest = min(self._queues, key=lambda queue: queue[0].clock)
            if earliest[0].clock == math.inf:
                return
            yield earliest.popleft()

    def rest(self) -> list[Turn]:
        """The messages that are still held back. After a limit, what they tell still counts."""
        turns = [turn for queue in self._queues for turn in queue if turn.clock < math.inf]
        return sorted(turns, key=lambda turn: turn.clock)


def _weight(runner: _Runner, runners: Sequence[_Runner]) -> float:
    """The factor on a strategy's work: more than one while it yields to a leader."""
    if runner.strategy.yields_to_leader:
        deepest = max(other.depth for other in runners)
        if deepest > runner.depth + 1:
            return tuning.LAGGING_WEIGHT
    return 1


def _depth(finding: Finding) -> int:
    if finding.progress:
        return finding.progress.steps // tuning.CHAIN_DETOUR
    if finding.refuted.stop < UNBOUNDED:
        return finding.refuted.stop
    return 0


def _until_too_large(strategy: Strategy) -> Findings:
    """Run a strategy. One whose formula or BDD outgrows a limit ends, and the others go on."""
    try:
        yield from strategy.run()
    except LimitError as error:
        if strategy.is_complete:
            yield Finding(size_limit=str(error))
