"""Plan files, as planners and people write them."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal

from qbfc.frontends.logs import plans_in_log
from qbfc.frontends.text import Source, read_source
from qbfc.ir.diagnostics import Diagnostic, FilePath, InputError
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanStep

_NUMBER = r"[0-9]{1,30}(?:\.[0-9]{1,30})?"
_NAME = r"[^\s()\[\],]+"
# LPG writes a duration as [D:1.0; C:1.0], half of which is a comment. Fast Downward's log has
# bare steps with their cost: move a b (1).
_TOKEN = re.compile(
    rf"""
    (?:step[^\S\n]*)? (?P<stamp>{_NUMBER})
      (?: [^\S\n]*: | \.(?=[\s(]) | \) | (?=[^\S\n]*\( | [^\S\n]+[a-z]) )
    | (?P<duration> \[\s*{_NUMBER}\s*\] | \[d:{_NUMBER}\]? )
    | \( (?P<bracketed>[^()]*) \)
    | (?P<call>{_NAME}\([^()]*\))
    | (?P<bare>[^\s()\[\]][^\n()\[\]]*) (?: $ | (?=\[) | \({_NUMBER}\) )
    | \S
    """,
    re.VERBOSE | re.MULTILINE,
)
_SAYS_WHO = re.compile(r"^(ff: |madagascar |\[t=)", re.MULTILINE)
_FF_GOAL = PlanStep("reach-goal", ())
_EXPECTED = "expected a step such as (action argument ...); a comment starts with ';'"


@dataclass(frozen=True)
class PlanFile:
    steps: Plan
    source: Source
    offsets: tuple[int, ...]
    """Where each step starts in the source."""
    warnings: tuple[Diagnostic, ...] = ()

    def for_task(self, task: Task) -> "PlanFile":
        """Without the last step that FF makes up for a goal that is no plain conjunction."""
        if self.steps[-1:] != (_FF_GOAL,) or any(a.name == _FF_GOAL.action for a in task.actions):
            return self
        message = "REACH-GOAL is no action of the domain; it is taken as FF's own, and left out"
        warnings = (*self.warnings, self.source.diagnostic(self.offsets[-1], message, "warning"))
        return replace(self, steps=self.steps[:-1], offsets=self.offsets[:-1], warnings=warnings)

    def diagnostic(self, step: int | None, message: str) -> Diagnostic:
        """An error at the step with this number, from 1; for None, at the end of the plan."""
        offsets = self.offsets or (0,)
        return self.source.diagnostic(offsets[-1 if step is None else step - 1], message)


def load_plan(path: FilePath) -> PlanFile:
    """Read a plan file, or standard input for "-"."""
    return _read(read_source(path))


def parse_plan(text: str) -> PlanFile:
    return _read(Source.of("<plan>", text))


def _read(source: Source) -> PlanFile:
    spans = plans_in_log(source)
    if not spans:
        if spans is not None and _SAYS_WHO.search(source.code):
            raise InputError(source.diagnostic(0, "this planner's log holds no plan"))
        return _read_steps(source, 0, len(source.code))
    plan = _read_steps(source, *spans[-1])
    if len(spans) == 1:
        return plan
    message = f"the log holds {len(spans)} plans; this last one is taken"
    return replace(plan, warnings=(source.diagnostic(spans[-1][0], message, "warning"),))


def _read_steps(source: Source, start: int, end: int) -> PlanFile:
    steps: list[PlanStep] = []
    offsets: list[int] = []
    latest = Decimal(0)
    bare_offsets: list[int] = []

    def error(offset: int, message: str) -> InputError:
        return InputError(source.diagnostic(offset, message))

    for token in _TOKEN.finditer(source.code, start, end):
        kind = token.lastgroup
        if kind == "stamp":
            # Validators differ on whether the stamps or the lines give the order.
            if Decimal(token[kind]) < latest:
                message = f"step numbers or times go back from {latest} to {token[kind]}"
                raise error(token.start(), f"{message}; put the steps in the order they run")
            latest = Decimal(token[kind])
        elif kind is None:
            raise error(token.start(), _explain(source.code, token.start()))
        elif kind == "duration":
            if not steps:
                raise error(token.start(), _EXPECTED)
        else:
            words = re.findall(_NAME, token[kind])
            if not words or (kind == "bare" and ":" in token[kind]):
                raise error(token.start(), _EXPECTED)
            steps.append(PlanStep(words[0], tuple(words[1:])))
            offsets.append(token.start())
            if kind == "bare":
                bare_offsets.append(token.start())
    # Among steps in brackets, a line without them is a title or a planner's log.
    if 0 < len(bare_offsets) < len(steps):
        raise error(bare_offsets[0], _EXPECTED)
    return PlanFile(tuple(steps), source, tuple(offsets))


def _explain(code: str, offset: int) -> str:
    if re.compile(r"\(\s*(define|in-package)\b").match(code, offset):
        return "this looks like a PDDL domain or problem, not a plan"
    if code[offset] == "(":
        return "this '(' is not closed before the next one, or the end of the file"
    return "this ')' has no '(' to close" if code[offset] == ")" else _EXPECTED
