"""A whole search: its strategies run in worker processes, under the limits of the request.

A search has up to three stages. If there are passes that transform the task, the first runs them.
The next answers the request. The last improves the answer, on the task as it was read: it looks for
a reason why there is no plan, or makes a satisficing plan shorter.
"""

import time
from collections.abc import Callable, Collection, Generator, Iterator
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import TypeAlias

from qbfc.analysis.world_dependence import uncertain_cost_warnings
from qbfc.passes.base import Keeps
from qbfc.pipeline.manager import Phase, Report
from qbfc.pipeline.registry import plugin_loader
from qbfc.processes.garbage import collector_paused
from qbfc.processes.supervisor import Ending, Supervisor, WorkerDied
from qbfc.search import tuning
from qbfc.search.bounded import calls
from qbfc.search.findings import UNBOUNDED, Finding, Strategy
from qbfc.search.request import Objective, Request
from qbfc.search.running import portfolio
from qbfc.search.running.status import SearchStatus
from qbfc.search.running.transformed import TransformedSearch, transforming
from qbfc.search.running.turns import Turn, TurnMerger, follow, take_turns

Message: TypeAlias = Turn | Phase | calls.SolverCall
Portfolio: TypeAlias = Callable[[Report], list[Strategy]]
"""Makes the strategies of a stage. Each worker calls it, and runs its own part of the list."""


def answering(request: Request, report: Report) -> list[Strategy]:
    """The strategies that answer a request of any kind."""
    if request.settings.question:
        # A request needs one portfolio, so the others are imported only where they are chosen.
        from qbfc.search.policies import portfolio as policies

        return policies.answering(request, report)
    strategies: list[Strategy] = _for_plans(request).answering(request, report)
    return strategies


def _for_plans(request: Request) -> ModuleType:
    """The module with the strategies for `answering`, `explaining` and `shortening`."""
    if request.task.uncertainty:
        from qbfc.search.conformant import portfolio as conformant

        return conformant
    return portfolio


class Search:
    """Runs a request. `status` holds what is known so far."""

    def __init__(
        self,
        request: Request,
        catches_interrupts: bool = True,
        on_call: Callable[[str, calls.SolverCall], None] | None = None,
    ) -> None:
        """`on_call` learns of each call of a solver, and of the strategy that made it."""
        self.asked = request
        if request.transforming and request.transforming.needs == Keeps.SOLVABILITY:
            # The bound counts the steps of the transformed task.
            request = replace(request, max_length=UNBOUNDED)
        self.status = SearchStatus(request)
        self._request = request
        self._transformed: TransformedSearch | None = None
        self._catches_interrupts = catches_interrupts
        self._on_call = on_call
        self._started = time.monotonic()
        """It is moved on by the time that workers take to start."""
        self._clock = 0.0
        """The work so far in the current stage, for a strategy of share 1."""

    @property
    def seconds(self) -> float:
        """The time so far that counts against the limit."""
        return time.monotonic() - self._started

    def findings(self) -> Generator[None, None, None]:
        """Run the search, pausing after each finding."""
        request, status = self._request, self.status
        for warning in (*request.warnings, *uncertain_cost_warnings(request.task)):
            status.warn(warning)
        if request.transforming:
            yield from self._answer_transformed()
        else:
            make = partial(answering, request)
            yield from self._run_stage(make, lambda: status.is_settled, request.jobs)
        if not status.is_settled and not status.limit:
            # Every complete strategy has given up.
            status.limit = "size"
        if status.limit:
            return

        result = status.result()
        status.is_final = False
        if status.is_unsolvable and not status.reason and request.proves:
            explaining = partial(_for_plans(request).explaining, request)
            yield from self._run_stage(explaining, self._is_explained)
        elif result.plan and request.objective is Objective.ANY and not result.shortest:
            budget = int(tuning.SHORTENING_BUDGET + tuning.SHORTENING_FRACTION * self._clock)
            shortening = partial(_for_plans(request).shortening, request, result.plan, budget)
            yield from self._run_stage(shortening, lambda: status.is_final)
        status.is_final = True

    def _answer_transformed(self) -> Iterator[None]:
        yield from self._run_stage(partial(transforming, self.asked), lambda: False)
        transformed = self._transformed
        if transformed is None:
            return
        make = partial(answering, transformed.request)
        yield from self._run_stage(make, lambda: transformed.status.is_settled, self._request.jobs)
        if transformed.shortfall():
            self.status.limit, self.status.message = "length", transformed.shortfall()
        self._transformed = None

    def _add(self, finding: Finding) -> None:
        if finding.transformed:
            self._transformed = TransformedSearch(self.asked, finding.transformed)
        elif self._transformed:
            self.status.add(self._transformed.translate(finding))
        else:
            self.status.add(finding)

    def _is_explained(self) -> bool:
        return self.status.is_final or self._clock > tuning.EXPLAINING_BUDGET

    def _run_stage(
        self, make: Portfolio, is_done: Callable[[], bool], jobs: int = 1
    ) -> Iterator[None]:
        """Run the strategies. If an optional one dies, start the others again without it."""
        strategies = {strategy.name: strategy for strategy in make(lambda _: None)}
        while strategies:
            running: dict[int, str] = {}
            try:
                ending = yield from self._run_workers(make, strategies, jobs, is_done, running)
            except WorkerDied as death:
                suspects = [running.get(death.job, "")]
                if not self._drop_optional(suspects, strategies, f"ended, since {death}"):
                    raise
                continue
            if ending is Ending.MEMORY:
                suspects = list(running.values())
                if self._drop_optional(suspects, strategies, "ran out of memory"):
                    continue
            if ending not in (None, Ending.FINISHED):
                self.status.limit = str(ending)
            return

    def _run_workers(
        self,
        make: Portfolio,
        strategies: dict[str, Strategy],
        jobs: int,
        is_done: Callable[[], bool],
        running: dict[int, str],
    ) -> Generator[None, None, Ending | None]:
        """Returns how the workers ended, or None if they were no longer needed.

        `running` is kept up to date with the strategy that each worker has announced last.
        """
        names = list(strategies)
        jobs = min(jobs, len(names))
        tells_calls = self._on_call is not None
        workers = [partial(_work, make, names[worker::jobs], tells_calls) for worker in range(jobs)]
        supervisor = Supervisor[Message](
            workers,
            seconds=self.seconds_left(),
            memory=self._request.memory,
            setup=plugin_loader(),
            catches_interrupts=self._catches_interrupts,
        )
        with supervisor:
            try:
                turns = self._turns_in_order(supervisor, jobs, running)
                for turn in follow(turns, strategies.values(), self._add, is_done):
                    self._clock = turn.clock
                    if turn.finding:
                        yield
                return None if is_done() else supervisor.ending
            finally:
                self._started += supervisor.starting_seconds

    def _turns_in_order(
        self, supervisor: Supervisor[Message], jobs: int, running: dict[int, str]
    ) -> Iterator[Turn]:
        merger = TurnMerger(jobs)
        for worker, message in supervisor:
            if isinstance(message, Phase):
                self.status.stats.append(message)
            elif isinstance(message, calls.SolverCall):
                assert self._on_call
                self._on_call(running[worker], message)
            else:
                running[worker] = message.strategy
                yield from merger.add(worker, message)
        yield from merger.rest()

    def _drop_optional(
        self, suspects: Collection[str], strategies: dict[str, Strategy], fate: str
    ) -> bool:
        """Remove those of the suspects that are optional. Returns whether there were any."""
        dropped = [name for name in suspects if name in strategies and strategies[name].is_optional]
        for name in dropped:
            del strategies[name]
            self.status.warn(f"the strategy '{name}' {fate}; the search went on without it")
            self.status.expect_restart()
            if self._transformed:
                self._transformed.status.expect_restart()
        return bool(dropped)

    def seconds_left(self) -> float | None:
        if self._request.seconds is None:
            return None
        return max(self._request.seconds - self.seconds, 0)


@collector_paused()
def _work(
    make: Portfolio, names: Collection[str], tells_calls: bool, send: Callable[[Message], None]
) -> None:
    """The main function of a worker process, which runs the strategies with these names."""
    if tells_calls:
        calls.listeners.append(send)
    strategies = [strategy for strategy in make(send) if strategy.name in names]
    for turn in take_turns(strategies):
        send(turn)
