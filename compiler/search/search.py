"""A whole search: workers try horizons, and their outcomes are combined in a fixed order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import TypeAlias

from qbfc.analysis.sizes import state_count_bound
from qbfc.backends.solvers.solver import Preprocessor, Solver
from qbfc.encodings.parts.parallel import allows_parallel_steps
from qbfc.ir.diagnostics import LimitError, VerificationError
from qbfc.ir.lifted import Task
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.manager import Phase
from qbfc.pipeline.registry import plugin_loader
from qbfc.processes.garbage import collector_paused
from qbfc.processes.supervisor import Supervisor
from qbfc.search.horizons import (
    EVERY_LENGTH,
    Outcome,
    Share,
    geometric,
    impatient,
    incremental,
    one_by_one,
)
from qbfc.search.result import Result
from qbfc.simulation.redundancy import remove_redundant_steps
from qbfc.simulation.validation import validate

_Message: TypeAlias = Outcome | Phase | LimitError | None
"""None: the worker has no horizon left."""


@dataclass(frozen=True)
class Search:
    task: Task
    settings: Settings
    solver: Solver
    preprocessor: Preprocessor | None = None
    max_length: int | None = None
    satisficing: bool = False
    stride: int | None = None

    def run(
        self, jobs: int, seconds: float | None, memory: int | None, progress: Callable[[int], None]
    ) -> Result:
        longest = EVERY_LENGTH if self.max_length is None else self.max_length
        workers = [partial(self._work, Share(longest, index, jobs)) for index in range(jobs)]
        stats: list[Phase] = []
        result = Result("limit")
        with Supervisor[_Message](workers, seconds, memory, plugin_loader()) as supervisor:
            for outcome in _in_turn(supervisor, jobs, stats.append):
                result = self._advance(result, outcome, progress)
                if result.status != "limit" or result.limit:
                    break
            else:
                result = replace(result, limit=str(supervisor.ending))
        return replace(result, stats=tuple(stats))

    def _advance(
        self, so_far: Result, outcome: Outcome | LimitError, progress: Callable[[int], None]
    ) -> Result:
        if isinstance(outcome, LimitError):
            return replace(so_far, limit="size", message=str(outcome))
        refuted = -1 if so_far.refuted_up_to is None else so_far.refuted_up_to
        if outcome.plan is not None:
            validation = validate(self.task, outcome.plan)
            if not validation.valid or len(outcome.plan) <= refuted:
                fault = validation.reason or f"its length, {len(outcome.plan)}, had been refuted"
                raise VerificationError(f"the plan found cannot be trusted: {fault}")
            return replace(so_far, status="plan", plan=outcome.plan, cost=validation.cost)
        if outcome.refuted_up_to == EVERY_LENGTH:
            return Result("unsolvable", refuted_up_to=max(refuted, self.max_length or 0))
        if outcome.refuted_up_to <= refuted:
            return so_far
        progress(outcome.refuted_up_to)
        is_last = outcome.refuted_up_to == self.max_length
        return Result("no-plan" if is_last else "limit", refuted_up_to=outcome.refuted_up_to)

    @collector_paused()
    def _work(self, share: Share, send: Callable[[_Message], None]) -> None:
        driver = Driver(self.task, self.settings, send if share.index == 0 else lambda _: None)
        try:
            longest = state_count_bound(driver.program) - 1
            for outcome in self._outcomes(driver, share):
                if outcome.refuted_up_to >= longest:
                    outcome = Outcome(EVERY_LENGTH)
                elif outcome.plan and self.satisficing:
                    outcome = Outcome(plan=remove_redundant_steps(self.task, outcome.plan))
                send(outcome)
        except LimitError as error:
            send(error)
        send(None)

    def _outcomes(self, driver: Driver, share: Share) -> Iterable[Outcome]:
        if not driver.program.goal.selectors:
            return [Outcome(EVERY_LENGTH)]
        engine = self.solver.incremental_engine
        # A parallel plan may have more actions than steps, and so exceed a bound on its length.
        parallel = self.satisficing and self.max_length is None
        parallel = parallel and not (driver.encoding.quantifiers or driver.encoding.build)
        parallel = parallel and allows_parallel_steps(driver.program)
        if engine and not self.stride and driver.is_incremental:
            if self.satisficing:
                return impatient(driver, engine, share, parallel)
            return incremental(driver, engine, share)
        horizons = (
            geometric() if self.satisficing and not self.stride else count(0, self.stride or 1)
        )
        exact = not (self.satisficing or self.stride)
        return one_by_one(
            driver, self.solver, self.preprocessor, share.of(horizons), exact, parallel
        )


def _in_turn(
    messages: Iterable[tuple[int, _Message]], workers: int, note: Callable[[Phase], None]
) -> Iterator[Outcome | LimitError]:
    """One outcome of each worker in rotation, so that the result does not depend on timing."""
    queues = [deque[Outcome | LimitError | None]() for _ in range(workers)]
    turns = deque(queues)
    for worker, message in messages:
        if isinstance(message, Phase):
            note(message)
            continue
        queues[worker].append(message)
        while turns and turns[0]:
            outcome = turns[0].popleft()
            if outcome is None:
                turns.popleft()
            else:
                turns.rotate(-1)
                yield outcome
