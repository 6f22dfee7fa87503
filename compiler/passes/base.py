"""What a pass is: a frozen dataclass whose fields are its options, from one IR to the same IR."""

from abc import ABC, abstractmethod
from enum import Flag, IntEnum, auto
from typing import Any, ClassVar, Generic, TypeVar

from qbfc.ir.constraints import Program
from qbfc.ir.encoded import Encoded
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan

IR = TypeVar("IR")


class Keeps(IntEnum):
    """Which plans survive a pass. A greater value promises more.

    From `SHORTEST` up, each plan after the pass stands for a plan before it of the same length.
    `SOLVABILITY` promises only that there is a plan after the pass just if there was one.

    Where a pass chooses among plans, it must keep the lexicographically least, comparing steps
    by action and then by arguments. That is what lets any two passes run together.
    """

    SOLVABILITY = 0
    SHORTEST = 1
    EVERY_LENGTH = 2
    EVERY_PLAN = 3

    def __str__(self) -> str:
        phrases = {
            Keeps.SOLVABILITY: "solvability",
            Keeps.SHORTEST: "a shortest plan",
            Keeps.EVERY_LENGTH: "a plan of every length",
            Keeps.EVERY_PLAN: "every plan",
        }
        return phrases[self]


class Assumes(Flag):
    """What a pass takes as given. A search that changes one of these goes without the pass."""

    NOTHING = 0
    INITIAL_STATE = auto()
    """Its result may be wrong from another start, even a state that the task can reach."""
    GOAL = auto()
    """Its result may be wrong for another goal."""
    ONE_WORLD = auto()
    """It needs one known initial state, and one outcome of each action."""
    EVERYTHING = INITIAL_STATE | GOAL | ONE_WORLD


class Pass(ABC, Generic[IR]):
    """A transformation of one IR. The first line of a pass's docstring is shown by `qbfc list`."""

    name: ClassVar[str]
    keeps: ClassVar[Keeps]
    ir: ClassVar[str]
    """Which IR it works on: `lifted`, `constraints` or `circuit`."""
    assumes: ClassVar[Assumes] = Assumes.EVERYTHING
    handles_uncertainty: ClassVar[bool] = False
    """Another way to say that it does not assume one world."""
    handles_policies: ClassVar[bool] = False
    """Whether a plug-in's pass keeps policies too. If not, it is refused where one is asked for."""

    @abstractmethod
    def run(self, ir: IR, /) -> IR:
        """Return the new IR. If nothing changes, return the old one, which keeps its analyses."""


class LiftedPass(Pass[Task]):
    """A pass from `Task` to `Task`."""

    ir = "lifted"

    def restore(self, task: Task, plan: Plan) -> Plan:
        """Turn a plan of the task that `run(task)` returned into a plan of `task`."""
        return plan


class ConstraintPass(Pass[Program]):
    """A pass from `Program` to `Program`."""

    ir = "constraints"


class CircuitPass(Pass[Encoded]):
    """A pass from `Encoded` to `Encoded`."""

    ir = "circuit"


def assumptions(pass_class: type[Pass[Any]]) -> Assumes:
    """What a pass assumes, in whichever of the two ways it says so."""
    assumed = pass_class.assumes if says_itself(pass_class, "assumes") else Assumes.EVERYTHING
    if pass_class.handles_uncertainty and says_itself(pass_class, "handles_uncertainty"):
        return assumed & ~Assumes.ONE_WORLD
    return assumed


def transforms(pass_: Pass[Any]) -> bool:
    """Whether the pass makes a task with other plans, and does not merely prune or annotate."""
    if not isinstance(pass_, LiftedPass):
        return False
    return pass_.keeps == Keeps.SOLVABILITY or type(pass_).restore is not LiftedPass.restore


def plain_options(pass_: Pass[Any]) -> dict[str, bool | int | float | str]:
    """Those of a pass's options that can be written as text."""
    options = vars(pass_).items()
    return {name: value for name, value in options if isinstance(value, bool | int | float | str)}


def is_built_in(cls: type) -> bool:
    return cls.__module__.startswith("qbfc.")


def says_itself(cls: type, attribute: str) -> bool:
    """False if a plug-in's class only inherits this from ours, where it is about our code."""
    sayer = next(base for base in cls.__mro__ if attribute in vars(base))
    return is_built_in(sayer) == is_built_in(cls)
