"""How an encoding keeps the part of the state that has no variable for each atom."""

from qbfc.encodings.codings.coding import Coding
from qbfc.encodings.invariants.over_accesses import AccessInvariants, SplitClause
from qbfc.encodings.invariants.placement import InvariantClauses
from qbfc.encodings.step.stage import StageCircuit
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.ir.template import Template

NEED = "need"
"""The ports through which `relate` hands each read from a step to the one before."""


class LiftedState:
    """Ties the reads that a stage left open to the writes before them. This base has none to tie.

    The static methods fill templates, once. An instance follows the growth of one circuit.
    """

    @staticmethod
    def relate(
        block: Template, reader: TimeFrame, writer: TimeFrame, invariants: AccessInvariants
    ) -> None:
        """What holds between a stage and an earlier step."""

    @staticmethod
    def relate_to_start(block: Template, reader: TimeFrame) -> None:
        """What holds between a stage and the initial state."""

    @staticmethod
    def takes(clause: SplitClause) -> bool:
        """Whether it can state this clause of an invariant by itself."""
        return False

    def __init__(
        self,
        coding: Coding,
        stages: tuple[StageCircuit, StageCircuit],
        invariants: InvariantClauses,
    ) -> None:
        """`stages` are the step and the goal."""

    def add_step(self, step: TimeFrame) -> None:
        pass

    def add_goal(self, goal: TimeFrame) -> None:
        pass
