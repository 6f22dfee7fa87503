"""Finds the plans in what a planner printed. The patterns see lower case, without comments."""

import re

from qbfc.frontends.text import Source, Span

_STEP_WITH_COST = r"[^\s\[(][^\n():]*\([0-9.]+\)"
"""A line such as `move a b (1)`."""

_PLAN_PATTERNS = (
    # FF and its descendants: `step 0: move a b`, then `1: move b c` and so on.
    r"^[ \t]*step +0: [^(\n]*$(?:\n[ \t]*[0-9]+: .*)*",
    # FF, when the plan is empty.
    r"(?<=ff: goal can be simplified to true)",
    # Fast Downward and Powerlifted: the steps just before `Plan length: 2 step(s).`
    rf"(?:^{_STEP_WITH_COST}[ \t]*\n)*(?=^(?:\[t=.*\] )?plan length: [0-9]+ step)",
    # Madagascar, LPG and others that number bracketed steps from 0.
    r"^[ \t]*(?:step )?0(?:\.[0-9]+)? ?: *\S*\(.*(?:\n[ \t]*(?:step )?[0-9.]+ ?: *\S*\(.*)*",
)
_PLANNER_MESSAGE = re.compile(
    r"^[ \t]*(?:ff: |time spent:|plan cost:|plan found|plan computed|madagascar "
    r"|solution found|\[t=[0-9]|plan length: [0-9]+ step)",
    re.MULTILINE,
)
_PLANNER_SIGNATURE = re.compile(r"^(ff: |madagascar |\[t=)", re.MULTILINE)
"""Unlike "plan found", these are never written by a person above a plain plan."""
_NO_SOLUTION = re.compile(
    r"unsolvable|no solution|without finding a solution|simplified to false|plan not found"
)


def plans_in_log(source: Source) -> list[Span]:
    """Locate each plan of a log. A text without a message of a known planner has none."""
    if not _PLANNER_MESSAGE.search(source.code):
        return []
    for pattern in _PLAN_PATTERNS:
        plans: list[Span] = []
        for match in re.finditer(pattern, source.code, re.MULTILINE):
            # A pattern that ends in a look-ahead matches again, emptily, where it ended.
            if not plans or plans[-1].end != match.end():
                plans.append(Span(match.start(), match.end()))
        if plans:
            return plans
    return []


def is_surely_log(source: Source) -> bool:
    """Tell whether a planner printed the text, even if it holds no plan."""
    return bool(_PLANNER_MESSAGE.search(source.code) and _PLANNER_SIGNATURE.search(source.code))


def why_no_plan(log: Source) -> str:
    """Say why a log gave no plan. It is known to have none only if the planner says so."""
    if _NO_SOLUTION.search(log.code):
        return "this planner's log holds no plan"
    return (
        "found no plan in this planner's log: it is cut short, or has a form that qbfc does not "
        "know. Give the planner's plan file, or just the steps"
    )
