"""The `lean-forall` pass, which picks a layout for the `qbf` encoding other than the paper's.

It only sets `Program.layout`. Every layout has the same plans, and `encodings/state/` builds them.
"""

from dataclasses import asdict, dataclass, replace
from functools import cache

from qbfc.ir.constraints import Program
from qbfc.passes.base import Assumes, ConstraintPass, Keeps


@dataclass(frozen=True)
class Layout:
    """How the `qbf` encoding spends its bits. The defaults are Shaik and van de Pol's (2022)."""

    narrow_bits: bool = False
    """Bits on which all objects of a domain agree are constants, and unused slots are fixed."""
    state_gates: bool = False
    """A predicate's value at each time is a gate rather than a variable."""
    outer_atoms: bool = False
    """An atom that is read with constants alone, as in a goal, has outer variables of its own."""
    outer_start: bool = False
    """The first step's reads are constraints on its slots, since the initial state is known."""
    forall_steps: bool = False
    """The ∀ ranges over the steps, and so over just the tuples that they read."""
    typed_tuples: bool = False
    """Each access tests the types of the ∀'s tuple, so that it folds away for most constants."""
    group_values: bool = False
    """A ∀ over tuples states each mutex group by a value that all its atoms must agree with."""

    @staticmethod
    @cache
    def of(options: tuple[str, ...]) -> "Layout":
        """The layout that a program's `layout` stands for."""
        return Layout(**dict.fromkeys(options, True))

    def given_to(self, program: Program) -> Program:
        options = tuple(name for name, is_on in vars(self).items() if is_on)
        return program if options == program.layout else replace(program, layout=options)


@dataclass(frozen=True)
class LeanForall(ConstraintPass):
    """Leave less to the ∀ block of the qbf encoding.

    `Layout` says what each option does.
    """

    name = "lean-forall"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    narrow_bits: bool = True
    state_gates: bool = True
    outer_atoms: bool = True
    outer_start: bool = True
    forall_steps: bool = True

    def run(self, program: Program) -> Program:
        return Layout(**asdict(self)).given_to(program)
