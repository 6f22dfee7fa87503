"""A whole search: strategies run in worker processes, under the request's limits."""

import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import partial

from qbfc.ir.plan import Plan
from qbfc.pipeline.manager import Phase
from qbfc.pipeline.registry import plugin_loader
from qbfc.processes.garbage import collector_paused
from qbfc.processes.supervisor import Ending, Supervisor
from qbfc.search.knowledge import Knowledge
from qbfc.search.portfolio import Portfolio
from qbfc.search.request import Objective, Request
from qbfc.search.scheduler import Message, in_order, take_turns
from qbfc.search.shortening import shorten
from qbfc.search.strategy import SECOND, Strategy

_EXPLAINING = 3 * SECOND
_SHORTENING = SECOND // 3
"""And a third of the work that the plan took to find."""

_Strategies = Callable[[Callable[[Phase], None]], list[Strategy]]


class Search:
    """`knowledge` holds what is known so far."""

    def __init__(self, request: Request, catches_interrupts: bool = True) -> None:
        self.knowledge = Knowledge(request)
        self._request, self._catches_interrupts = request, catches_interrupts
        self._started, self._clock = time.monotonic(), 0.0

    def findings(self) -> Generator[None, None, None]:
        """Runs it, and pauses after each finding."""
        request, knowledge = self._request, self.knowledge
        yield from self._run(partial(_main, request), request.jobs, lambda: knowledge.is_settled)
        if not (knowledge.is_settled or knowledge.limit):
            knowledge.limit = "size"
        if knowledge.limit:
            return
        result, knowledge.is_over = knowledge.result(), False
        if knowledge.is_unsolvable and not knowledge.reason and request.proves:
            explaining = partial(_explanations, request)
            yield from self._run(
                explaining, 1, lambda: knowledge.is_over or self._clock > _EXPLAINING
            )
        elif (
            result.plan
            and request.objective is Objective.ANY
            and request.tools
            and not result.shortest
        ):
            shortening = partial(
                _shortening, request, result.plan, _SHORTENING + int(self._clock) // 3
            )
            yield from self._run(shortening, 1, lambda: knowledge.is_over)
        knowledge.is_over = True

    def _run(self, make: _Strategies, jobs: int, is_done: Callable[[], bool]) -> Iterator[None]:
        request, knowledge = self._request, self.knowledge
        strategies = make(lambda _: None)
        jobs, complete = min(jobs, len(strategies)), sum(own.is_complete for own in strategies)
        workers = [partial(_work, make, index, jobs) for index in range(jobs)]
        left = request.seconds and max(request.seconds - (time.monotonic() - self._started), 0)
        supervisor = Supervisor[Message](
            workers, left, request.memory, plugin_loader(), self._catches_interrupts
        )
        with supervisor:
            for clock, finding, is_end in in_order(supervisor, jobs, knowledge.stats.append):
                self._clock, complete = clock, complete - is_end
                if finding:
                    knowledge.add(finding)
                    yield
                if is_done() or not complete:
                    return
            if supervisor.ending not in (None, Ending.FINISHED):
                knowledge.limit = str(supervisor.ending)


@collector_paused()
def _work(make: _Strategies, index: int, jobs: int, send: Callable[[Message], None]) -> None:
    for turn in take_turns(make(send)[index::jobs]):
        send(turn)


def _main(request: Request, report: Callable[[Phase], None]) -> list[Strategy]:
    return Portfolio(request, report).strategies()


def _explanations(request: Request, _: Callable[[Phase], None]) -> list[Strategy]:
    return Portfolio(request, lambda _: None).explanations()


def _shortening(
    request: Request, plan: Plan, budget: int, _: Callable[[Phase], None]
) -> list[Strategy]:
    assert request.tools
    settings = replace(request.settings, dump_after=())
    return [Strategy(partial(shorten, request.task, settings, request.tools, plan, budget))]
