"""Optional libraries."""

from importlib.util import find_spec

from qbfc.ir.diagnostics import UsageError


def require_extra(module: str, extra: str, purpose: str) -> None:
    if find_spec(module) is None:
        raise UsageError(
            f"{purpose} needs {module}: install qbfc[{extra}], "
            f"by `pip install '.[{extra}]'` in qbfc's checkout"
        )
