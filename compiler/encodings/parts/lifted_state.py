"""How an encoding keeps the part of the state that has no variable for each atom."""

from typing import ClassVar

from qbfc.encodings.parts.coding import Coding
from qbfc.encodings.parts.stage import StageCircuit
from qbfc.encodings.parts.time_frame import TimeFrame
from qbfc.ir.template import Template

NEED = "need"
"""The ports through which `relate` hands each read from a step to the one before."""


class LiftedState:
    """Ties the reads that a stage left open to the writes before them. This base has none to tie.

    The static methods fill templates, once. An instance follows the growth of one circuit.
    """

    quantifiers: ClassVar[bool] = False

    @staticmethod
    def relate(block: Template, reader: TimeFrame, writer: TimeFrame) -> None:
        """What holds between a stage and an earlier step."""

    @staticmethod
    def relate_to_start(block: Template, reader: TimeFrame) -> None:
        """What holds between a stage and the initial state."""

    def __init__(self, coding: Coding, step: StageCircuit, goal: StageCircuit, bound: int) -> None:
        """`bound` is the number of steps to come, as far as it is known."""

    def add_step(self, step: TimeFrame) -> None:
        pass

    def add_goal(self, goal: TimeFrame) -> None:
        pass
