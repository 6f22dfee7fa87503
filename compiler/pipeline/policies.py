"""Keeps from a question for a policy whatever was written for plans.

A pass may keep a plan and still lose every policy. It may drop an action that does nothing, say,
although waiting wins the game. So a plug-in must say that it `handles_policies`, or is refused.

Of qbfc's own passes, those run that do not assume one world. Each of them keeps what a step does
under every outcome, or drops a step that is of no use under any. The opponent's moves are safe from
them, since they run after `lowering/games.py` has made those steps that the goal needs.
"""

from collections.abc import Collection, Sequence
from typing import Any

from qbfc.encodings.encoding import Encoding
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.question import PolicyQuestion
from qbfc.passes.base import Assumes, Pass, assumptions, is_built_in, says_itself, transforms


def passes_standing_aside(
    passes: Sequence[Pass[Any]], named: Collection[str], question: PolicyQuestion
) -> dict[str, tuple[str, ...]]:
    """Name the passes to skip, each with its warnings. `named` are those that the user asked for.

    Raises UsageError if one of them is a plug-in's.
    """
    skipped: dict[str, tuple[str, ...]] = {}
    for each in passes:
        kind = type(each)
        subject = f"the pass '{each.name}'"
        if transforms(each):
            raise _refusal(subject, question, "its `restore` leads back a plan, and no policy")
        if is_built_in(kind):
            if Assumes.ONE_WORLD in assumptions(kind) or each.ir == "circuit":
                warning = f"{subject} does not run under {question.option}: it is about plans"
                skipped[each.name] = (warning,) if each.name in named else ()
        elif not (kind.handles_policies and says_itself(kind, "handles_policies")):
            raise _refusal(subject, question, "it does not set `handles_policies`")
    return skipped


def check_builder(encoding: Encoding, question: PolicyQuestion) -> None:
    """Refuse an encoding that builds its own circuit."""
    if encoding.build:
        subject = f"the encoding '{encoding.name}'"
        raise _refusal(subject, question, "it builds its own circuit, which asks for a plan")


def _refusal(subject: str, question: PolicyQuestion, reason: str) -> UsageError:
    return UsageError(f"{subject} does not go with {question.option}: {reason}")


def check_lifted_state(encoding: Encoding, program: Program, question: PolicyQuestion) -> None:
    """Refuse a plug-in's way to keep the state, where the controller formula would not use it."""
    state = encoding.state(program)
    if not state.__module__.startswith("qbfc."):
        subject = f"the state '{state.__name__}' of the encoding '{encoding.name}'"
        raise _refusal(subject, question, "a controller's nodes have no state")
