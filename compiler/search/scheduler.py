"""The one scheduler, by which generators take turns.

It serves the strategies of a portfolio, the attempts of a chain of short plans, and the two
directions of a BDD search. Each of them only says how urgent a job is.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

Job = TypeVar("Job", bound=Hashable)
Event = TypeVar("Event")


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
