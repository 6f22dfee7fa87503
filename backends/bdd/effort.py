"""Counts of what BDD code has done, by which a search shares out its time."""

from collections.abc import Generator
from typing import NamedTuple, TypeAlias, TypeVar

Value = TypeVar("Value")


class Effort(NamedTuple):
    """What was done since the last report. Unlike time, it is the same in every run."""

    nodes: int
    """How many BDD nodes were made."""
    operations: int


Building: TypeAlias = Generator[Effort, None, Value]
"""A generator that pauses to report its effort, and returns what it has built."""
