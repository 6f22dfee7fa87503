"""Checks on what callers of the Python interface pass."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real

from qbfc.ir.diagnostics import UsageError
from qbfc.ir.lifted import Task


def require_task(task: object) -> None:
    if not isinstance(task, Task):
        raise UsageError(f"expected a task from qbfc.load, not {task!r:.60}")


def whole(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise UsageError(f"{name} must be a whole number from {least} up, not {value!r}")
    return int(value)


def limit(name: str, value: object, unit: str) -> float | None:
    if value is None or value == math.inf:
        return None
    if not (isinstance(value, Real) and float(value) >= 0):
        raise UsageError(f"{name} must be a number of {unit}, not {value!r}")
    return float(value)


def names(names: Sequence[str] | None) -> Sequence[str]:
    return (names,) if isinstance(names, str) else names or ()


def exact_number(name: str, value: object) -> Fraction:
    """A float counts as the decimal that it prints as."""
    try:
        if isinstance(value, Real | Decimal | str) and (number := Fraction(str(value))) >= 0:
            return number
    except (ValueError, ZeroDivisionError):
        pass
    raise UsageError(f"{name} must be a number from 0 up, not {value!r}")
