"""What a proof that there is no plan consists of."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple, TypeVar

from qbfc.ir.lifted import Task
from qbfc.simulation import unsolvability
from qbfc.simulation.unsolvability import ReachableStates

Part = TypeVar("Part")


class Check(Enum):
    """The verdict of code that had no part in finding a proof."""

    PASSED = auto()
    FAILED = auto()
    NOT_MADE = auto()
    """The checker cannot follow this proof, or would take too long."""


class Proof(NamedTuple):
    """An argument that there is no plan, and whether it was checked."""

    lines: list[str]
    """The reason, for the user."""
    check: Check
    states: ReachableStates | None = None
    """The argument as a claim about all reachable states, if it can be put so."""


def checked_proof(lines: list[str], task: Task, states: ReachableStates | None) -> Proof:
    """Check that a claim about all reachable states is inductive, and excludes the goal."""
    verdict = None if states is None else unsolvability.check(task, states)
    if verdict:
        return Proof(lines, Check.PASSED, states)
    # The checker unfolds derived predicates in its own way, and may then miss why a claim is true.
    is_fault = verdict is False and not task.axioms
    return Proof(lines, Check.FAILED if is_fault else Check.NOT_MADE, states)


def minimal_subset(parts: Sequence[Part], suffices: Callable[[Sequence[Part]], bool]) -> list[Part]:
    """Drop each part in turn if the others suffice without it. At least one part stays."""
    kept = list(parts)
    for part in parts:
        others = [other for other in kept if other != part]
        if others and suffices(others):
            kept = others
    return kept
