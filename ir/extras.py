"""The check for an optional library, which pip installs as one of qbfc's extras."""

from importlib.util import find_spec

from qbfc.ir.diagnostics import UsageError


def require_extra(module: str, extra: str, purpose: str) -> None:
    """Raise a UsageError that says how to install the module, unless it is there."""
    if find_spec(module) is None:
        raise UsageError(
            f"{purpose} needs {module}: install qbfc[{extra}], "
            f"by `pip install '.[{extra}]'` in qbfc's checkout"
        )
