"""Checks on what callers of the Python interface pass. Each failure is a UsageError."""

import math
import os
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real

from qbfc.ir.diagnostics import UsageError, require_known
from qbfc.ir.lifted import Task
from qbfc.ir.question import PolicyQuestion


def require_task(task: object) -> None:
    if not isinstance(task, Task):
        raise UsageError(f"expected a task from qbfc.load, not {task!r:.60}")


def whole_number(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise UsageError(f"{name} must be a whole number from {least} up, not {value!r}")
    return int(value)


def limit(name: str, value: object, unit: str) -> float | None:
    """A limit of time or memory. None and infinity both mean that there is none."""
    if value is None or value == math.inf:
        return None
    if not (isinstance(value, Real) and float(value) >= 0):
        raise UsageError(f"{name} must be a number of {unit}, not {value!r}")
    return float(value)


def folder_name(name: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise UsageError(f"{name} must be the path of a folder, not {value!r:.60}")
    return os.fsdecode(value)


def names(given: Sequence[str] | None) -> Sequence[str]:
    """A list of names, where a caller may also give a single one or none."""
    if isinstance(given, str):
        return (given,)
    return given or ()


def policy_question(
    task: Task, policy: bool, strong: bool, opponent: Sequence[str] | None
) -> PolicyQuestion | None:
    """What these options ask for, or None if that is a plan. An opponent's name may be `a,b`."""
    for option, value in (("policy", policy), ("strong", strong)):
        # `policy="strong"` would otherwise ask for fair outcomes.
        if value not in (True, False, None):
            raise UsageError(f"{option} must be True or False, not {value!r:.60}")
    theirs = []
    for text in names(opponent) if isinstance(opponent, Iterable | None) else [opponent]:
        if not isinstance(text, str):
            raise UsageError(f"opponent must be a list of actions' names, not {opponent!r:.60}")
        theirs += [name.strip().lower() for name in text.split(",")]
    if not (policy or strong or theirs):
        return None
    for name in theirs:
        require_known("action", name, dict.fromkeys(a.name for a in task.actions))
    question = PolicyQuestion(is_strong=bool(strong or theirs), opponent=frozenset(theirs))
    if task.uncertainty.open_atoms:
        raise UsageError(f"{question.option} needs one known initial state, but :init is uncertain")
    return question


def exact_number(name: str, value: object) -> Fraction:
    """A number from 0 up, as a fraction. A float counts as the decimal that it prints as."""
    refusal = UsageError(f"{name} must be a number from 0 up, not {value!r}")
    if not isinstance(value, Real | Decimal | str):
        raise refusal
    # `Fraction` would take minutes to write out a number such as 1e99999999.
    if re.search(r"e[+-]?[0_]*[1-9][0-9_]{3}", str(value), re.IGNORECASE):
        raise UsageError(f"{name} must have an exponent below 1000, not {value!r}")
    try:
        number = Fraction(str(value))
    except (ValueError, ZeroDivisionError):
        raise refusal from None
    if number < 0:
        raise refusal
    return number
