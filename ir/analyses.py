"""Analyses that are computed once for each task or program, whoever asks.

A result is stored on the IR object that it describes. The IRs are immutable, so the result stays
true. A pass that changes an IR makes a new object, which starts with no results.
"""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

IR = TypeVar("IR")
Options = ParamSpec("Options")
Value = TypeVar("Value")


class _Results(dict[Hashable, Any]):
    """The results of the analyses of one IR."""

    def __reduce__(self) -> tuple[type["_Results"], tuple[()]]:
        # An IR that is sent to another process travels without its results.
        return _Results, ()


def analysis(
    compute: Callable[Concatenate[IR, Options], Value],
) -> Callable[Concatenate[IR, Options], Value]:
    """Decorate a function of an IR and hashable options, so that its result is shared.

    Callers must not change the result.
    """

    @wraps(compute)
    def shared(ir: IR, /, *options: Options.args, **keywords: Options.kwargs) -> Value:
        results = vars(ir).setdefault("_analyses", _Results())
        key = (compute, options, tuple(keywords.items()))
        if key not in results:
            results[key] = compute(ir, *options, **keywords)
        value: Value = results[key]
        return value

    return shared
