"""What a strategy is: a generator that yields its findings, and between them the work it does.

Work is a count, such as of propagations or of BDD nodes, scaled to come near microseconds.
Strategies take turns by work and never by the clock, so the same request gets the same answer.
"""

import sys
from collections.abc import Callable, Generator, Iterator
from fractions import Fraction
from typing import NamedTuple, TypeAlias, TypeVar

from qbfc.ir.plan import Plan

EVERY_LENGTH = sys.maxsize
SECOND = 1_000_000

Value = TypeVar("Value")


class Reason(NamedTuple):
    """Why there is no plan."""

    text: str
    is_checked: bool = False


class Progress(NamedTuple):
    """How far a chain of short plans has come."""

    reached: int
    goals: int
    steps: int


class Finding(NamedTuple):
    refuted: range = range(0)
    """No shortest plan has one of these lengths."""
    plan: Plan | None = None
    cost_bound: Fraction | None = None
    """No plan of any length costs less."""
    reason: Reason | None = None
    progress: Progress | None = None
    plan_count: int | None = None
    """There are just so many plans."""
    is_last: bool = False
    """The question is answered, and nothing better is to come."""
    size_limit: str = ""
    warning: str = ""


Findings: TypeAlias = Iterator[int | Finding]
Working: TypeAlias = Generator[int, None, Value]
"""Yields work, and returns a value."""


class Strategy(NamedTuple):
    run: Callable[[], Findings]
    share: float = 1
    delay: int = 0
    """The work that a strategy of share 1 does before this one starts."""
    is_complete: bool = True
    """Whether it can answer the question alone. Once no such strategy is left, the search ends."""
    yields_to_lead: bool = False
    """Whether its share shrinks while another strategy has come further."""


def within(budget: int, working: Working[Value]) -> Working[Value | None]:
    """None, if the work runs over the budget."""
    try:
        while budget > 0:
            budget -= (work := next(working))
            yield work
    except StopIteration as stop:
        value: Value = stop.value
        return value
    return None


def weighted(weight: float, working: Working[Value]) -> Working[Value]:
    try:
        while True:
            yield int(weight * next(working))
    except StopIteration as stop:
        value: Value = stop.value
        return value


def finished(working: Working[Value]) -> tuple[Value, int]:
    """Run it without a pause. Returns its value and its work."""
    work = 0
    try:
        while True:
            work += next(working)
    except StopIteration as stop:
        return stop.value, work
