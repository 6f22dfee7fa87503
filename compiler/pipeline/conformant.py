"""Keeps from a conformant task whatever was written for one known initial state.

Such a pass or encoding could lose plans or admit false ones, without any error. So each must say
that it `handles_uncertainty`. One of qbfc's own passes that does not stands aside, since no
formula needs it. Anything else is refused.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from qbfc.encodings.encoding import Encoding
from qbfc.encodings.state.lifted_state import LiftedState
from qbfc.ir.constraints import Hints, Program
from qbfc.ir.diagnostics import UsageError
from qbfc.passes.base import Assumes, Pass, assumptions, is_built_in, says_itself

ASSUMES_ONE_WORLD = "it assumes one initial state and one outcome of each action"


def passes_standing_aside(
    passes: Sequence[Pass[Any]], named: Collection[str]
) -> dict[str, tuple[str, ...]]:
    """Name the passes to skip, each with its warnings. `named` are those that the user asked for.

    Raises UsageError if one of them is a plug-in's.
    """
    skipped: dict[str, tuple[str, ...]] = {}
    for each in passes:
        if Assumes.ONE_WORLD not in assumptions(type(each)):
            continue
        if not is_built_in(type(each)):
            raise _refusal(f"the pass '{each.name}'")
        warning = f"the pass '{each.name}' does not run on a conformant task: {ASSUMES_ONE_WORLD}"
        skipped[each.name] = (warning,) if each.name in named else ()
    return skipped


def check_builder(encoding: Encoding) -> None:
    """Refuse an encoding that builds its own circuit, unless it makes the conformant one."""
    if encoding.build and not encoding.handles_uncertainty:
        raise _refusal(f"the encoding '{encoding.name}'")


def check_lifted_state(encoding: Encoding, program: Program) -> None:
    """Refuse an encoding whose lifted state would take every open atom to be false."""
    state = encoding.state(program)
    is_safe = state.handles_uncertainty and says_itself(state, "handles_uncertainty")
    if state is not LiftedState and not is_safe:
        raise _refusal(f"the state '{state.__name__}' of the encoding '{encoding.name}'")


def without_orderings(program: Program) -> tuple[Program, list[str]]:
    """Drop the hints and object symmetries, with a warning. Their clauses are about one world."""
    if program.hints == Hints() and not program.facts.interchangeable:
        return program, []
    facts = replace(program.facts, interchangeable=())
    warning = "landmarks, step order and interchangeable objects are not used on a conformant task"
    return replace(program, hints=Hints(), facts=facts), [warning]


def _refusal(subject: str) -> UsageError:
    return UsageError(
        f"{subject} cannot take a conformant task: it does not set `handles_uncertainty`, "
        f"so {ASSUMES_ONE_WORLD}"
    )
