"""The three kinds of question, and all that the pipeline does differently for each.

    Classical    a plan, from one known initial state
    Conformant   one plan for all initial states and outcomes
    ForPolicy    a policy, which reacts to each outcome

Most passes and encodings were written for the first. On another they could lose answers or admit
false ones, without any error. So each must say that it is safe. One of qbfc's own passes that is
not stands aside, unless it transforms the task. Anything else is refused.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from qbfc.analysis.world_dependence import require_certain_costs
from qbfc.encodings.encoding import Encoding
from qbfc.encodings.state.lifted_state import LiftedState
from qbfc.encodings.unrolling import Unrolling
from qbfc.ir.circuit import Circuit
from qbfc.ir.constraints import Hints, Program
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.lifted import Task
from qbfc.ir.plan import PlanMap
from qbfc.ir.question import PolicyQuestion
from qbfc.passes.base import Assumes, Pass, assumptions, is_built_in, says_itself, transforms

ASSUMES_ONE_WORLD = "it assumes one initial state and one outcome of each action"


def kind_of(ir: Task | Program, question: PolicyQuestion | None = None) -> "Classical":
    if question:
        return ForPolicy(question)
    return Conformant() if ir.uncertainty else Classical()


class Classical:
    """The kind that everything suits. The other two override what does not suit them."""

    is_plain = True
    """Whether there is one run to find, so that an unrolling is the formula as it stands."""
    refusals: ClassVar[Mapping[str, str]] = {}
    """The features that do not apply, each with the reason."""

    def require(self, feature: str) -> None:
        """Raise UsageError if the feature does not apply."""
        if feature in self.refusals:
            raise UsageError(self.refusals[feature])

    def passes_standing_aside(
        self, passes: Sequence[Pass[Any]], named: Collection[str]
    ) -> dict[str, tuple[str, ...]]:
        """Name the passes to skip. Those that the user has `named` come with a warning."""
        skipped: dict[str, tuple[str, ...]] = {}
        for each in passes:
            if reason := self._reason_to_skip(each):
                warning = f"the pass '{each.name}' does not run {reason}"
                skipped[each.name] = (warning,) if each.name in named else ()
        return skipped

    def check_encoding(self, encoding: Encoding) -> None:
        """Refuse an encoding whose `build` would ask another question."""

    def check_costs(self, task: Task) -> None:
        """Refuse a task whose costs cannot be bounded."""

    def check_state(self, encoding: Encoding, program: Program) -> None:
        """Refuse an encoding's way to keep the lifted state."""

    def usable(self, program: Program) -> tuple[Program, list[str]]:
        """Drop the hints and object symmetries, with a warning, unless the question is plain."""
        if self.is_plain or (program.hints == Hints() and not program.facts.interchangeable):
            return program, []
        facts = replace(program.facts, interchangeable=())
        unused = "landmarks, step order and interchangeable objects are not used"
        where = "on a conformant task, or for a policy"
        return replace(program, hints=Hints(), facts=facts), [f"{unused} {where}"]

    def formula(self, unrolling: Unrolling) -> tuple[Circuit, PlanMap]:
        """The formula that asks for a plan, from an unrolling that has its goal."""
        return unrolling.circuit, unrolling.plan_map()

    def _reason_to_skip(self, each: Pass[Any]) -> str:
        """Why a pass stands aside, if it does. Raises UsageError if it is refused."""
        return ""


class Conformant(Classical):
    """A plug-in is safe here if it `handles_uncertainty`."""

    is_plain = False
    refusals: ClassVar[Mapping[str, str]] = {
        "parallel": "a conformant task cannot have parallel steps",
        "invariants": "invariants are not proved for a conformant task",
        "bdd": "BDDs search over known states, and so cannot solve a conformant task",
        "certificate": "certificates are for classical tasks, but this one is conformant",
        "aiger": "aiger cannot hold a conformant task: a model checker looks for one run to the "
        "goal, not for actions that reach it in every case. Use --emit qcir or qdimacs with -k",
    }

    def check_encoding(self, encoding: Encoding) -> None:
        if encoding.build and not encoding.handles_uncertainty:
            raise self._refusal(f"the encoding '{encoding.name}'")

    def check_costs(self, task: Task) -> None:
        require_certain_costs(task)

    def check_state(self, encoding: Encoding, program: Program) -> None:
        # A state that is unaware of open atoms would take them all to be false.
        state = encoding.state(program)
        is_safe = state.handles_uncertainty and says_itself(state, "handles_uncertainty")
        if state is not LiftedState and not is_safe:
            raise self._refusal(f"the state '{state.__name__}' of the encoding '{encoding.name}'")

    def formula(self, unrolling: Unrolling) -> tuple[Circuit, PlanMap]:
        return unrolling.quantified()

    def _reason_to_skip(self, each: Pass[Any]) -> str:
        if Assumes.ONE_WORLD not in assumptions(type(each)):
            return ""
        if transforms(each) or not is_built_in(type(each)):
            raise self._refusal(f"the pass '{each.name}'")
        return f"on a conformant task: {ASSUMES_ONE_WORLD}"

    def _refusal(self, subject: str) -> UsageError:
        return UsageError(
            f"{subject} cannot take a conformant task: it does not set `handles_uncertainty`, "
            f"so {ASSUMES_ONE_WORLD}"
        )


class ForPolicy(Classical):
    """A plug-in's pass is safe here if it `handles_policies`.

    A pass may keep a plan and still lose every policy. It may drop an action that does nothing,
    say, although waiting wins the game.

    Of qbfc's own passes, those run that do not assume one world. Each of them keeps what a step
    does under every outcome, or drops a step that is of no use under any. The opponent's moves are
    safe from them: by then, `lowering/games.py` has made those steps that the goal needs.
    """

    is_plain = False

    def __init__(self, question: PolicyQuestion) -> None:
        self._question = question

    def check_encoding(self, encoding: Encoding) -> None:
        if encoding.build:
            subject = f"the encoding '{encoding.name}'"
            raise self._refusal(subject, "it builds its own circuit, which asks for a plan")

    def check_state(self, encoding: Encoding, program: Program) -> None:
        state = encoding.state(program)
        if not self._question.is_strong and not is_built_in(state):
            subject = f"the state '{state.__name__}' of the encoding '{encoding.name}'"
            raise self._refusal(subject, "a controller's nodes have no state")
        # The alternating formula keeps the state as the formula for a plan does.
        kind_of(program).check_state(encoding, program)

    def _reason_to_skip(self, each: Pass[Any]) -> str:
        cls, subject = type(each), f"the pass '{each.name}'"
        if transforms(each):
            raise self._refusal(subject, "its `restore` leads back a plan, and no policy")
        if not is_built_in(cls):
            if not (cls.handles_policies and says_itself(cls, "handles_policies")):
                raise self._refusal(subject, "it does not set `handles_policies`")
        elif Assumes.ONE_WORLD in assumptions(cls) or each.ir == "circuit":
            return f"under {self._question.option}: it is about plans"
        return ""

    def _refusal(self, subject: str, reason: str) -> UsageError:
        return UsageError(f"{subject} does not go with {self._question.option}: {reason}")
