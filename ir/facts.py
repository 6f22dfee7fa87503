"""The names under which version 0.2.0 published `qbfc.ir.invariants`. They keep working."""

from qbfc.ir.invariants import (
    Clause,
    Exclusive,
    Invariant,
    MutexGroup,
    Pattern,
    ProofStatus,
    Symmetric,
    TaskProperties,
)

__all__ = [
    "Clause",
    "Exclusive",
    "Facts",
    "Invariant",
    "MutexGroup",
    "Pattern",
    "Standing",
    "Symmetric",
]

Facts = TaskProperties
Standing = ProofStatus
