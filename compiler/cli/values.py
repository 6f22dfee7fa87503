"""Readers of the values that options take. Each is a `type` for argparse."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Mapping

_SECONDS_PER_UNIT = {"": 1, "s": 1, "m": 60, "h": 3600}
_MEGABYTES_PER_UNIT = {
    **dict.fromkeys(("k", "kb", "kib"), 1 / 1024),
    **dict.fromkeys(("", "m", "mb", "mib"), 1),
    **dict.fromkeys(("g", "gb", "gib"), 1024),
}
_BOUND_OR_RANGE = re.compile(r"(?P<first>[0-9]{1,20})((-|\.\.)(?P<last>[0-9]{1,20}))?")
_LONGEST_RANGE = 10_000
"""In bounds. Each becomes a file or a run, so more is a typing slip."""


def output_file(text: str) -> str:
    if text in ("", "-"):
        raise ArgumentTypeError(f"expected the name of a file, such as /dev/stdout, not '{text}'")
    return text


def at_least(least: int) -> Callable[[str], int]:
    """Make a reader of whole numbers from `least` up."""

    def whole_number(text: str) -> int:
        if not re.fullmatch(r"[0-9]+", text) or int(text) < least:
            raise ArgumentTypeError(f"expected a whole number from {least} up, not '{text}'")
        return int(text)

    return whole_number


def plan_count(text: str) -> int | str:
    """Read a positive number, or the word `all`."""
    return text if text == "all" else at_least(1)(text)


def bounds(text: str) -> list[int]:
    """Read numbers and ranges, such as `4..12` or `1-5,8`, as a sorted list."""
    found = set[int]()
    for part in text.split(","):
        match = _BOUND_OR_RANGE.fullmatch(part.strip())
        if not match:
            raise ArgumentTypeError(f"expected bounds such as 4, 4..12 or 1-5,8, not '{text}'")
        first = int(match["first"])
        last = int(match["last"] or first)
        if last < first:
            raise ArgumentTypeError(f"expected bounds in rising order, not '{part}'")
        if last - first >= _LONGEST_RANGE:
            raise ArgumentTypeError(f"the range '{part}' has more than {_LONGEST_RANGE:,} bounds")
        found.update(range(first, last + 1))
    return sorted(found)


def one_or_more_bounds(text: str) -> list[int]:
    """Read what `bounds` reads, but explain a fault in a single bound as that in any number."""
    is_several = re.search(r"\.\.|[0-9][-,]", text)
    return bounds(text) if is_several else [at_least(0)(text)]


def seconds(text: str) -> float:
    return _quantity(text, _SECONDS_PER_UNIT, examples="30, 5m or 2h")


def megabytes(text: str) -> float:
    return _quantity(text, _MEGABYTES_PER_UNIT, examples="500 (megabytes) or 2G")


def regular_expression(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise ArgumentTypeError(f"'{text}' is not a regular expression: {error}") from None


def _quantity(text: str, units: Mapping[str, float], examples: str) -> float:
    """Read a positive number with one of the units, and multiply the two."""
    match = re.fullmatch(r"(?P<number>[0-9]*\.?[0-9]+) ?(?P<unit>[a-z]*)", text.lower())
    if match and match["unit"] in units:
        amount = float(match["number"]) * units[match["unit"]]
        if 0 < amount < math.inf:
            return amount
    raise ArgumentTypeError(f"expected a positive amount such as {examples}, not '{text}'")
