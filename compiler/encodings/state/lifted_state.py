"""The interface through which an encoding keeps the predicates that it does not ground."""

from typing import ClassVar

from qbfc.encodings.codings.coding import Coding
from qbfc.encodings.invariants.over_accesses import AccessInvariants, SplitClause
from qbfc.encodings.invariants.placement import PlacedInvariants
from qbfc.encodings.step.stage import StageCircuit
from qbfc.encodings.step.time_frame import CopiedFrame, TimeFrame
from qbfc.ir.template import Template


class LiftedState:
    """Makes sure that the literal of each active lifted read holds before its stage.

    A subclass can do that in two ways. The static methods fill templates, once for all horizons.
    An instance belongs to one unrolling, and adds gates to its circuit as stages are appended.

    This base class does nothing, and serves the encodings that have no lifted reads.
    """

    handles_uncertainty: ClassVar[bool] = False
    """Whether it takes initial values from `Coding.holds_initially`, which knows the open atoms."""
    can_grow: ClassVar[bool] = False
    """Whether steps may follow a goal. Only a state with a ∀ is asked, which must stay the same."""

    @staticmethod
    def tie_to_step(
        template: Template, reader: TimeFrame, writer: TimeFrame, invariants: AccessInvariants
    ) -> None:
        """Fill the template that ties a stage, the reader, to a step before it, the writer.

        Its `Role.NEED` inputs say which lifted reads must hold after the writer. If it outputs
        which must hold before the writer, it is copied for every earlier step. If it has no
        outputs, it is copied only for the step just before the reader.
        """

    @staticmethod
    def tie_to_initial_state(template: Template, reader: TimeFrame) -> None:
        """Fill the template that gets the needs that are left before the first step."""

    @staticmethod
    def can_state(clause: SplitClause) -> bool:
        """Tell whether this class will itself add an invariant's clause, under its ∀."""
        return False

    def __init__(
        self, coding: Coding, step: StageCircuit, goal: StageCircuit, invariants: PlacedInvariants
    ) -> None:
        """Start an unrolling, whose circuit is that of the coding."""

    def add_step(self, step: CopiedFrame) -> None:
        """Take note of a step that was appended to the unrolling."""

    def add_goal(self, goal: CopiedFrame) -> None:
        """Take note of a copy of the goal, which follows the steps so far."""
