"""Tests a pass or an encoding against a brute-force search, on small random tasks.

- `model` describes a task without the compiler's IRs, and writes it as PDDL.
- `brute_force/` says what a model means, and finds its plans.
- `random_tasks/` draws models from seeds.
- `priced_tasks` gives a model action costs.
- `checks/` gives a model's PDDL to the compiler, and compares the answers.

Only `checks/` imports the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qbfc.testing.checks.soundness import check_encoding, check_pass

__all__ = ["check_encoding", "check_pass"]


def __getattr__(name: str) -> object:
    # The checks load on demand, so that importing the brute force does not load the compiler.
    if name in __all__:
        return getattr(import_module("qbfc.testing.checks.soundness"), name)
    raise AttributeError(f"module 'qbfc.testing' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
