"""What a pass is: a frozen dataclass whose fields are its options, from one IR to the same IR."""

from abc import ABC, abstractmethod
from enum import IntEnum
from typing import ClassVar, Generic, TypeVar

from qbfc.ir.constraints import Program
from qbfc.ir.encoded import Encoded
from qbfc.ir.lifted import Task

IR = TypeVar("IR")


class Keeps(IntEnum):
    """Which plans survive a pass. A greater value promises more, and no pass may add a plan.

    Where a pass chooses among plans, it must keep the lexicographically least, comparing steps
    by action and then by arguments. That is what lets any two passes run together.
    """

    SHORTEST = 1
    EVERY_LENGTH = 2
    EVERY_PLAN = 3

    def __str__(self) -> str:
        phrases = {
            Keeps.SHORTEST: "a shortest plan",
            Keeps.EVERY_LENGTH: "a plan of every length",
            Keeps.EVERY_PLAN: "every plan",
        }
        return phrases[self]


class Pass(ABC, Generic[IR]):
    """A transformation of one IR. The first line of a pass's docstring is shown by `qbfc list`."""

    name: ClassVar[str]
    keeps: ClassVar[Keeps]
    ir: ClassVar[str]
    """Which IR it works on: `lifted`, `constraints` or `circuit`."""
    handles_uncertainty: ClassVar[bool] = False
    """Whether it keeps its promise on a conformant task too. If not, it never runs on one."""

    @abstractmethod
    def run(self, ir: IR, /) -> IR:
        """Return the new IR. If nothing changes, return the old one, which keeps its analyses."""


class LiftedPass(Pass[Task]):
    """A pass from `Task` to `Task`."""

    ir = "lifted"


class ConstraintPass(Pass[Program]):
    """A pass from `Program` to `Program`."""

    ir = "constraints"


class CircuitPass(Pass[Encoded]):
    """A pass from `Encoded` to `Encoded`."""

    ir = "circuit"
