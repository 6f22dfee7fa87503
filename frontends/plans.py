"""Reads plan files, as planners and people write them. Whether a plan is valid is not asked."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal

from qbfc.frontends.markdown import extract_plan
from qbfc.frontends.text import InputFile, Source, Span, read_source
from qbfc.ir.diagnostics import Diagnostic, InputError
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanStep

_NUMBER = r"[0-9]{1,30}(?:\.[0-9]{1,30})?"
_NAME = r"[^\s()\[\],]+"
_TOKEN = re.compile(
    rf"""
    # A step's number or time: `1:`, `step 1:`, `1.`, `1)`, or `1` just before a step.
    (?:step[^\S\n]*)? (?P<stamp>{_NUMBER})
      (?: [^\S\n]*: | \.(?=[\s(]) | \) | (?=[^\S\n]*\( | [^\S\n]+[a-z]) )
    # `[1.000]`, or LPG's `[D:1.0; C:1.0]`, the second half of which is a comment.
    | (?P<duration> \[\s*{_NUMBER}\s*\] | \[d:{_NUMBER}\]? )
    # `(move a b)`
    | \( (?P<bracketed>[^()]*) \)
    # `move(a, b)`
    | (?P<call>{_NAME}\([^()]*\))
    # `move a b`, up to the end of the line, a duration, or Fast Downward's cost `(1)`.
    | (?P<bare>[^\s()\[\]][^\n()\[\]]*) (?: $ | (?=\[) | \({_NUMBER}\) )
    # Anything else is an error.
    | \S
    """,
    re.VERBOSE | re.MULTILINE,
)
_PDDL_START = re.compile(r"\(\s*(define|in-package)\b")
_POLICY_START = re.compile(r"\s*(qbfc-policy\s|if \(.*\) do \()")
_FF_GOAL_STEP = PlanStep("reach-goal", ())
_EXPECTED_STEP = "expected a step such as (action argument ...); a comment starts with ';'"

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


@dataclass(frozen=True)
class PlanFile:
    """The steps of a plan, and where each was written."""

    steps: Plan
    source: Source
    offsets: tuple[int, ...]
    """Where each step starts in the source."""
    warnings: tuple[Diagnostic, ...] = ()

    def for_task(self, task: Task) -> "PlanFile":
        """Drop the last step if FF made it up, as it does for a goal that is no conjunction."""
        if not self.steps or self.steps[-1] != _FF_GOAL_STEP:
            return self
        if any(action.name == _FF_GOAL_STEP.action for action in task.actions):
            return self
        message = "REACH-GOAL is no action of the domain; it is taken as FF's own, and left out"
        warnings = (*self.warnings, self.source.warning(self.offsets[-1], message))
        return replace(self, steps=self.steps[:-1], offsets=self.offsets[:-1], warnings=warnings)

    def diagnostic(self, step: int | None, message: str) -> Diagnostic:
        """Make an error at the step with this number, from 1, or for None at the last step."""
        if not self.offsets:
            return self.source.diagnostic(0, message)
        offset = self.offsets[-1] if step is None else self.offsets[step - 1]
        return self.source.diagnostic(offset, message)


def load_plan(file: InputFile) -> PlanFile:
    """Read a plan file or a planner's log."""
    return read_plan(read_source(file, default_name="<plan>"))


def parse_plan(text: str) -> PlanFile:
    """Read the text of a plan file or of a planner's log."""
    return read_plan(Source.of("<plan>", text))


def read_plan(source: Source) -> PlanFile:
    """Read the steps, or the last plan of a log."""
    if _POLICY_START.match(source.code):
        message = "this is a policy, not a plan; check it with --policy, --strong or --opponent"
        raise InputError(source.diagnostic(0, message))
    may_be_log = _PLANNER_MESSAGE.search(source.code)
    logged_plans = _plans_in_log(source) if may_be_log else []
    if logged_plans:
        last = logged_plans[-1]
        plan = _read_steps(source, last)
        if len(logged_plans) == 1:
            return plan
        message = f"the log holds {len(logged_plans)} plans; this last one is taken"
        return replace(plan, warnings=(source.warning(last.start, message),))
    if may_be_log and _PLANNER_SIGNATURE.search(source.code):
        raise InputError(source.diagnostic(0, _why_no_plan(source)))
    source, warnings = extract_plan(source)
    return replace(_read_steps(source, Span(0, len(source.code))), warnings=warnings)


def _read_steps(source: Source, span: Span) -> PlanFile:
    steps: list[PlanStep] = []
    offsets: list[int] = []
    bare_offsets: list[int] = []
    latest_stamp = Decimal(0)

    def error_at(offset: int, message: str) -> InputError:
        return InputError(source.diagnostic(offset, message))

    for token in _TOKEN.finditer(source.code, span.start, span.end):
        kind = token.lastgroup
        offset = token.start()
        if kind is None:
            raise error_at(offset, _explain_stray_character(source.code, offset))
        text = token[kind]
        if kind == "stamp":
            # Validators differ on whether the stamps or the lines give the order.
            if Decimal(text) < latest_stamp:
                message = f"step numbers or times go back from {latest_stamp} to {text}"
                raise error_at(offset, f"{message}; put the steps in the order they run")
            latest_stamp = Decimal(text)
        elif kind == "duration":
            if not steps:
                raise error_at(offset, _EXPECTED_STEP)
        else:
            names = re.findall(_NAME, text)
            if not names or (kind == "bare" and ":" in text):
                raise error_at(offset, _EXPECTED_STEP)
            action, *arguments = names
            steps.append(PlanStep(action, tuple(arguments)))
            offsets.append(offset)
            if kind == "bare":
                bare_offsets.append(offset)
    # Among steps in brackets, a line without them is a title or a planner's message.
    if 0 < len(bare_offsets) < len(steps):
        raise error_at(bare_offsets[0], _EXPECTED_STEP)
    return PlanFile(tuple(steps), source, tuple(offsets))


def _explain_stray_character(code: str, offset: int) -> str:
    if _PDDL_START.match(code, offset):
        return "this looks like a PDDL domain or problem, not a plan"
    if code[offset] == "(":
        return "this '(' is not closed before the next one, or the end of the file"
    if code[offset] == ")":
        return "this ')' has no '(' to close"
    return _EXPECTED_STEP


def _plans_in_log(source: Source) -> list[Span]:
    """Locate each plan of a planner's log."""
    for pattern in _PLAN_PATTERNS:
        plans: list[Span] = []
        for match in re.finditer(pattern, source.code, re.MULTILINE):
            # A pattern that ends in a look-ahead matches again, emptily, where it ended.
            if not plans or plans[-1].end != match.end():
                plans.append(Span(match.start(), match.end()))
        if plans:
            return plans
    return []


def _why_no_plan(log: Source) -> str:
    """Say why a log gave no plan. It is known to have none only if the planner says so."""
    if _NO_SOLUTION.search(log.code):
        return "this planner's log holds no plan"
    return (
        "found no plan in this planner's log: it is cut short, or has a form that qbfc does not "
        "know. Give the planner's plan file, or just the steps"
    )
