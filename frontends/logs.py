"""Finds the plan in what a planner printed."""

import re
from collections.abc import Iterator

from qbfc.frontends.text import Source

_BARE_WITH_COST = r"[^\s\[(][^\n():]*\([0-9.]+\)"
_PLANS = (
    # FF and its descendants.
    r"^[ \t]*step +0: [^(\n]*$(?:\n[ \t]*[0-9]+: .*)*",
    r"(?<=ff: goal can be simplified to true)",
    # Fast Downward and Powerlifted, between two messages of theirs.
    rf"(?:^{_BARE_WITH_COST}[ \t]*\n)*(?=^(?:\[t=.*\] )?plan length: [0-9]+ step)",
    # Madagascar, LPG and others that number bracketed steps.
    r"^[ \t]*(?:step )?0(?:\.[0-9]+)? ?: *\S*\(.*(?:\n[ \t]*(?:step )?[0-9.]+ ?: *\S*\(.*)*",
)
_MESSAGE = re.compile(
    r"^[ \t]*(?:ff: |time spent:|plan cost:|plan found|plan computed|madagascar "
    r"|solution found|\[t=[0-9]|plan length: [0-9]+ step)",
    re.MULTILINE,
)


def plans_in_log(source: Source) -> list[tuple[int, int]] | None:
    """Where each plan starts and ends. None unless the text has a message of a known planner."""
    if not _MESSAGE.search(source.code):
        return None
    return next(filter(None, map(list, _matches(source.code))), [])


def _matches(code: str) -> Iterator[Iterator[tuple[int, int]]]:
    for pattern in _PLANS:
        # An empty match follows each one that ends in a look-ahead.
        ends = {
            found.end(): found.start() for found in reversed([*re.finditer(pattern, code, re.M)])
        }
        yield ((start, end) for end, start in sorted(ends.items()))
