"""What a strategy is: a generator of findings, which reports its work between them."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.search.work import Work

if TYPE_CHECKING:
    from qbfc.ir.policy import Policy

UNBOUNDED = sys.maxsize
"""Stands for infinity, as a bound on the length of plans or the end of a range of lengths."""

NO_LENGTH = range(0)
EVERY_LENGTH = range(UNBOUNDED)


class Reason(NamedTuple):
    """Why there is no plan."""

    text: str
    is_checked: bool = False
    """Whether the proof passed a check by code that had no part in finding it."""
    states: str | None = None
    """The proof as the `states.json` of a certificate, if one is asked for and it can be put so."""


class Progress(NamedTuple):
    """How far a chain of short plans has come: `reached` of its `goals`, in so many `steps`."""

    reached: int
    goals: int
    steps: int


@dataclass(frozen=True, kw_only=True, slots=True)
class Finding:
    """Something that a strategy has learnt about the task. Most findings set one field."""

    refuted: range = NO_LENGTH
    """No shortest plan has one of these lengths. For a policy, they count what its bound does."""
    plan: Plan | None = None
    policy: "Policy | None" = None
    moves: int | None = None
    """The most moves that the policy takes, if it is a strong one. Validating it tells that."""
    cost_bound: Fraction | None = None
    """No plan of any length costs less."""
    reason: Reason | None = None
    """There is no plan, for this reason."""
    progress: Progress | None = None
    plan_count: int | None = None
    """The task has exactly this many plans."""
    is_final: bool = False
    """The request is answered, and no better answer is to come."""
    size_limit: str = ""
    """The strategy has given up, since what is named here grew too large."""
    warning: str = ""
    transformed: tuple[Task, ...] = ()
    """The task before and after each of the passes that transform it."""


Findings: TypeAlias = Iterator[Work | Finding]


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """A way to work on a request, and the terms on which it takes turns with the others."""

    name: str
    run: Callable[[], Findings]
    share: float = 1
    """Its part of the work, relative to the shares of the others."""
    delay: int = 0
    """The work that a strategy of share 1 does before this one starts."""
    is_complete: bool = True
    """Whether it can answer the request alone. The search ends once no such strategy is left."""
    is_optional: bool = True
    """Whether the search goes on without it, should it run out of memory or crash."""
    yields_to_leader: bool = False
    """Whether its share shrinks while another strategy has come further."""
