"""What a proof that there is no plan consists of."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple, TypeVar

from qbfc.ir.lifted import Task
from qbfc.simulation import certificates
from qbfc.simulation.certificates import Certificate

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


def check_certificate(task: Task, certificate: Certificate | None) -> Check:
    """Check that a claim about all reachable states is inductive, and excludes the goal."""
    verdict = None if certificate is None else certificates.check(task, certificate)
    if verdict is None:
        return Check.NOT_MADE
    return Check.PASSED if verdict else Check.FAILED


def minimal_subset(parts: Sequence[Part], suffices: Callable[[Sequence[Part]], bool]) -> list[Part]:
    """Drop each part in turn if the others suffice without it. At least one part stays."""
    kept = list(parts)
    for part in parts:
        others = [other for other in kept if other != part]
        if others and suffices(others):
            kept = others
    return kept
