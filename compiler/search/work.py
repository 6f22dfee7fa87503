"""Work, the search's measure of time, and computations that report it as they go.

Work is a weighted count of what a computation did, such as a solver's propagations or the BDD
nodes made. The weights in `tuning.py` make one unit come near a microsecond. Unlike the clock, the
count is the same in every run, so the same request always gets the same answer.

One `Scheduler` lets generators take turns by their work: the strategies of a portfolio, the
attempts of a chain, and the two directions of a BDD search. Each only says how urgent a job is.
"""

from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from typing import Any, Generic, NamedTuple, NewType, TypeAlias, TypeVar

from qbfc.search import tuning

Work = NewType("Work", int)

Value = TypeVar("Value")
Event = TypeVar("Event")
Job = TypeVar("Job", bound=Hashable)

Computation: TypeAlias = Generator[Work, None, Value]
"""A generator that pauses to yield the work done since its last pause, and returns a value.

A step that cannot be paused yields an estimate of its work beforehand. Other computations then
get their turns first, and may make the step needless.
"""


def within_budget(budget: int, computation: Computation[Value]) -> Computation[Value | None]:
    """Run the computation until its work reaches the budget. Returns None if it is cut off."""
    try:
        while budget > 0:
            work = next(computation)
            budget -= work
            yield work
    except StopIteration as stop:
        value: Value = stop.value
        return value
    return None


def converted(
    events: Generator[Event, None, Value], to_work: Callable[[Event], Work]
) -> Computation[Value]:
    """Run a generator to its value, and report each of its events as this much work."""
    try:
        while True:
            yield to_work(next(events))
    except StopIteration as stop:
        value: Value = stop.value
        return value


def weighted(factor: float, computation: Computation[Value]) -> Computation[Value]:
    """Run the computation, but report `factor` times its work, so that it gets fewer turns."""
    return converted(computation, lambda work: Work(int(factor * work)))


def metered(computation: Computation[Value]) -> Computation[tuple[Value, int]]:
    """Run the computation. Returns its value and all of its work."""
    total = 0
    try:
        while True:
            work = next(computation)
            total += work
            yield work
    except StopIteration as stop:
        return stop.value, total


class Stall:
    """Makes work count for more, the longer it has gone on without progress.

    Just after progress it counts for less, since more is then likely to follow.
    """

    def __init__(self, patience: int, max_weight: float) -> None:
        """Each `patience` of work adds one to the factor, up to `max_weight`."""
        self._patience = patience
        self._max_weight = max_weight
        self._work = 0
        self._has_progressed = False

    def note_progress(self) -> None:
        self._work = 0
        self._has_progressed = True

    def charge(self, work: Work) -> Work:
        """Count more work without progress, and return it under the growing factor."""
        factor = min(1 + self._work / self._patience, self._max_weight)
        if self._has_progressed and self._work < tuning.STREAK:
            factor = tuning.STREAK_WEIGHT
        self._work += work
        return Work(int(factor * work))


def run_to_end(computation: Computation[Value]) -> tuple[Value, Work]:
    """Run the computation without a pause. Returns its value and all of its work."""
    total = 0
    try:
        while True:
            total += next(computation)
    except StopIteration as stop:
        return stop.value, Work(total)


class Finished(NamedTuple):
    """The last event of a job, with the value that its generator returned."""

    value: Any


class Scheduler(Generic[Job, Event]):
    """Holds a generator for each job. The job with the lowest virtual time goes next.

    A job's virtual time is mostly the work that it has done, divided by its share. Of jobs with
    the same virtual time, the one that was added first goes next.
    """

    def __init__(self, virtual_time: Callable[[Job], float]) -> None:
        self._virtual_time = virtual_time
        self._generators: dict[Job, Iterator[Event]] = {}

    @property
    def jobs(self) -> list[Job]:
        """The jobs that have not finished."""
        return list(self._generators)

    def add(self, job: Job, generator: Iterator[Event]) -> None:
        """Add a job, or give one that exists a new generator."""
        self._generators[job] = generator

    def remove(self, job: Job) -> None:
        del self._generators[job]

    def next_job(self) -> Job:
        return min(self._generators, key=self._virtual_time)

    def advance(self, job: Job) -> Event | Finished:
        """Run the job until its next event. A job that finishes is removed."""
        try:
            return next(self._generators[job])
        except StopIteration as stop:
            del self._generators[job]
            return Finished(stop.value)


def race(jobs: Sequence[tuple[int, Iterator[Event]]]) -> Iterator[tuple[int, Event | Finished]]:
    """Give generators equal shares, each after its delay. Yields each event with its job's number.

    An event that is a number is work.
    """
    clocks = [delay for delay, _ in jobs]
    scheduler = Scheduler[int, Event](clocks.__getitem__)
    for number, (_, generator) in enumerate(jobs):
        scheduler.add(number, generator)
    while scheduler.jobs:
        number = scheduler.next_job()
        event = scheduler.advance(number)
        if isinstance(event, int):
            clocks[number] += event
        yield number, event
