"""Random tasks and brute-force search: a yardstick that shares no code with the compiler."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qbfc.testing.checks.soundness import check_encoding, check_pass

__all__ = ["check_encoding", "check_pass"]


def __getattr__(name: str) -> object:
    # Loaded on demand, so that a test can see that the yardstick imports nothing of the compiler.
    if name in __all__:
        return getattr(import_module("qbfc.testing.checks.soundness"), name)
    raise AttributeError(f"module 'qbfc.testing' has no attribute '{name}'")
