"""Fixed points over schemas that look at a schema again only when something has changed for it."""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush


class Agenda:
    """Gives numbers in ascending sweeps, each holding only those that were woken."""

    def __init__(self, numbers: Iterable[int]) -> None:
        self.sweep = 1
        self._waiting = set(numbers)
        self._queue = [(self.sweep, number) for number in sorted(self._waiting)]
        self._current = -1

    def wake(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            if number not in self._waiting:
                self._waiting.add(number)
                heappush(self._queue, (self.sweep + (number <= self._current), number))

    def __iter__(self) -> Iterator[int]:
        while self._queue:
            self.sweep, self._current = heappop(self._queue)
            self._waiting.remove(self._current)
            yield self._current
