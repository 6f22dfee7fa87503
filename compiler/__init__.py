"""qbfc compiles classical planning tasks to QBF and SAT without grounding them."""

from importlib import import_module
from typing import TYPE_CHECKING

from qbfc._version import VERSION

__version__ = VERSION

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
    return sorted(["__version__", *(name for names in _HOMES.values() for name in names)])


if TYPE_CHECKING:
    # The same names, for type checkers and editors. To those, `as` says that a name is public.
    from qbfc.api.comparing import compare as compare
    from qbfc.api.compiling import Compiled as Compiled
    from qbfc.api.compiling import compile as compile
    from qbfc.api.decoding import Decoded as Decoded
    from qbfc.api.decoding import decode as decode
    from qbfc.api.solving import plans as plans
    from qbfc.api.solving import solve as solve
    from qbfc.api.tasks import check as check
    from qbfc.api.tasks import claim as claim
    from qbfc.api.tasks import load as load
    from qbfc.api.tasks import loads as loads
    from qbfc.api.tasks import validate as validate
    from qbfc.api.verifying import verify as verify
    from qbfc.backends.backend import Backend as Backend
    from qbfc.backends.solvers.solver import Answer as Answer
    from qbfc.backends.solvers.solver import Solver as Solver
    from qbfc.comparison.request import Comparison as Comparison
    from qbfc.encodings.codings.binary import Binary as Binary
    from qbfc.encodings.codings.one_hot import OneHot as OneHot
    from qbfc.encodings.encoding import Encoding as Encoding
    from qbfc.encodings.system import transition_system as transition_system
    from qbfc.ir.diagnostics import InputError as InputError
    from qbfc.ir.diagnostics import LimitError as LimitError
    from qbfc.ir.diagnostics import QbfcError as QbfcError
    from qbfc.ir.diagnostics import SolverError as SolverError
    from qbfc.ir.diagnostics import UsageError as UsageError
    from qbfc.ir.diagnostics import VerificationError as VerificationError
    from qbfc.ir.lifted import Task as Task
    from qbfc.ir.policy import Policy as Policy
    from qbfc.passes.base import Assumes as Assumes
    from qbfc.passes.base import CircuitPass as CircuitPass
    from qbfc.passes.base import ConstraintPass as ConstraintPass
    from qbfc.passes.base import Keeps as Keeps
    from qbfc.passes.base import LiftedPass as LiftedPass
    from qbfc.pipeline.registry import load_plugin as load_plugin
    from qbfc.search.result import Result as Result
    from qbfc.search.result import Solution as Solution
    from qbfc.simulation.certificates.verification import Verification as Verification
    from qbfc.simulation.policies.validation import PolicyValidation as PolicyValidation
    from qbfc.simulation.validation import Validation as Validation
else:
    __all__ = __dir__()
