"""qbfc compiles classical planning tasks to QBF and SAT without grounding them."""

from importlib import import_module
from typing import TYPE_CHECKING

from qbfc._version import VERSION as __version__

if TYPE_CHECKING:
    from qbfc.api.comparing import compare
    from qbfc.api.compiling import Compiled, compile
    from qbfc.api.decoding import Decoded, decode
    from qbfc.api.solving import plans, solve
    from qbfc.api.tasks import check, claim, load, loads, validate
    from qbfc.api.verifying import verify
    from qbfc.backends.backend import Backend
    from qbfc.backends.solvers.solver import Answer, Solver
    from qbfc.comparison.request import Comparison
    from qbfc.encodings.codings.binary import Binary
    from qbfc.encodings.codings.one_hot import OneHot
    from qbfc.encodings.encoding import Encoding
    from qbfc.encodings.system import transition_system
    from qbfc.ir.diagnostics import (
        InputError,
        LimitError,
        QbfcError,
        SolverError,
        UsageError,
        VerificationError,
    )
    from qbfc.ir.lifted import Task
    from qbfc.ir.policy import Policy
    from qbfc.passes.base import Assumes, CircuitPass, ConstraintPass, Keeps, LiftedPass
    from qbfc.pipeline.registry import load_plugin
    from qbfc.search.result import Result, Solution
    from qbfc.simulation.certificates.verification import Verification
    from qbfc.simulation.policies.validation import PolicyValidation
    from qbfc.simulation.validation import Validation

__all__ = [
    "Answer",
    "Assumes",
    "Backend",
    "Binary",
    "CircuitPass",
    "Comparison",
    "Compiled",
    "ConstraintPass",
    "Decoded",
    "Encoding",
    "InputError",
    "Keeps",
    "LiftedPass",
    "LimitError",
    "OneHot",
    "Policy",
    "PolicyValidation",
    "QbfcError",
    "Result",
    "Solution",
    "Solver",
    "SolverError",
    "Task",
    "UsageError",
    "Validation",
    "Verification",
    "VerificationError",
    "__version__",
    "check",
    "claim",
    "compare",
    "compile",
    "decode",
    "load",
    "load_plugin",
    "loads",
    "plans",
    "solve",
    "transition_system",
    "validate",
    "verify",
]

# Names load on first use, so that `qbfc --version` does not wait for NumPy.
_HOMES = {
    "api.comparing": ("compare",),
    "api.compiling": ("Compiled", "compile"),
    "api.decoding": ("Decoded", "decode"),
    "api.solving": ("plans", "solve"),
    "api.tasks": ("check", "claim", "load", "loads", "validate"),
    "api.verifying": ("verify",),
    "backends.backend": ("Backend",),
    "backends.solvers.solver": ("Answer", "Solver"),
    "comparison.request": ("Comparison",),
    "encodings.encoding": ("Encoding",),
    "encodings.codings.binary": ("Binary",),
    "encodings.codings.one_hot": ("OneHot",),
    "encodings.system": ("transition_system",),
    "ir.diagnostics": (
        "InputError",
        "LimitError",
        "QbfcError",
        "SolverError",
        "UsageError",
        "VerificationError",
    ),
    "ir.lifted": ("Task",),
    "ir.policy": ("Policy",),
    "passes.base": ("Assumes", "CircuitPass", "ConstraintPass", "Keeps", "LiftedPass"),
    "search.result": ("Result", "Solution"),
    "simulation.policies.validation": ("PolicyValidation",),
    "simulation.certificates.verification": ("Verification",),
    "simulation.validation": ("Validation",),
    "pipeline.registry": ("load_plugin",),
}


def __getattr__(name: str) -> object:
    """Import a public name from its home module."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"qbfc.{home}"), name)
    raise AttributeError(f"module 'qbfc' has no attribute '{name}'")


def __dir__() -> list[str]:
    """List the public names, loaded or not, for completion and `help`."""
    return __all__
