"""Pausing Python's collector of cyclic garbage.

Compiling makes millions of objects and hardly a cycle, so collecting only costs time.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Switch the collector off for a `with` block or a decorated function."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def leave_to_collector(value: object) -> None:
    """Put the value in a cycle, so that only the collector frees it.

    Freeing a large formula takes a fifteenth of the time that it took to make. A command runs
    with the collector off, and so exits without that work.
    """
    cycle = [value]
    cycle.append(cycle)
