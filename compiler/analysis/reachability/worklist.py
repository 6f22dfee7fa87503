"""A worklist for fixed points over schemas, which revisits one only if something changed for it."""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush


class Worklist:
    """Yields the numbers of schemas in sweeps, each in ascending order.

    The order is that of looping over all schemas again and again, and skipping those that were not
    added since their last turn. Numbers may be added during the iteration.
    """

    def __init__(self, numbers: Iterable[int] = ()) -> None:
        self.sweep = 1
        """The sweep, counted from 1, that the last number belongs to."""
        self._current = -1
        self._waiting: set[int] = set()
        self._heap: list[tuple[int, int]] = []
        """For each waiting number, the sweep that it waits for, and the number."""
        self.add(numbers)

    def add(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            if number not in self._waiting:
                self._waiting.add(number)
                sweep = self.sweep if number > self._current else self.sweep + 1
                heappush(self._heap, (sweep, number))

    def __iter__(self) -> Iterator[int]:
        while self._heap:
            self.sweep, self._current = heappop(self._heap)
            self._waiting.remove(self._current)
            yield self._current
