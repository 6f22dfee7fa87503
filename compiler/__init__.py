"""qbfc compiles classical planning tasks to QBF and SAT without grounding them."""

from importlib import import_module
from typing import TYPE_CHECKING

from qbfc._version import VERSION as __version__

if TYPE_CHECKING:
    from qbfc.api import Compiled, check, compile, load, solve, validate
    from qbfc.backends.backend import Backend
    from qbfc.backends.solvers.solver import Answer, Solver
    from qbfc.ir.diagnostics import InputError, LimitError, QbfcError, SolverError, UsageError
    from qbfc.ir.lifted import Task
    from qbfc.pass_base import CircuitPass, ConstraintPass, Keeps, LiftedPass
    from qbfc.planning.result import Result
    from qbfc.planning.validation import Validation
    from qbfc.registry import load_plugin

__all__ = [
    "Answer",
    "Backend",
    "CircuitPass",
    "Compiled",
    "ConstraintPass",
    "InputError",
    "Keeps",
    "LiftedPass",
    "LimitError",
    "QbfcError",
    "Result",
    "Solver",
    "SolverError",
    "Task",
    "UsageError",
    "Validation",
    "__version__",
    "check",
    "compile",
    "load",
    "load_plugin",
    "solve",
    "validate",
]

# Names load on first use, so that `qbfc --version` does not wait for NumPy.
_HOMES = {
    "api": ("Compiled", "check", "compile", "load", "solve", "validate"),
    "backends.backend": ("Backend",),
    "backends.solvers.solver": ("Answer", "Solver"),
    "ir.diagnostics": ("InputError", "LimitError", "QbfcError", "SolverError", "UsageError"),
    "ir.lifted": ("Task",),
    "pass_base": ("CircuitPass", "ConstraintPass", "Keeps", "LiftedPass"),
    "planning.result": ("Result",),
    "planning.validation": ("Validation",),
    "registry": ("load_plugin",),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"qbfc.{home}"), name)
    raise AttributeError(f"module 'qbfc' has no attribute '{name}'")
