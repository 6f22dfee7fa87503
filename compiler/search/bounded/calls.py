"""Tells whoever listens, such as `qbfc compare`, of each call of a solver and of its time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count
from time import monotonic
from typing import NamedTuple

from qbfc.backends.solvers.solver import Answer, Preprocessor, Solver
from qbfc.ir.circuit import Circuit
from qbfc.ir.encoded import Encoded

listeners: list[Callable[["SolverCall"], None]] = []
"""They belong to one worker process, which runs one search."""


class SolverCall(NamedTuple):
    """A call that has ended, or one slice of a call."""

    bound: int
    seconds: float
    is_recovery: bool = False
    """Whether the formula was known to be true, and the call only served to read the plan."""
    is_continued: bool = False
    """Whether an earlier slice has begun this call."""


def tell(call: SolverCall) -> None:
    for listener in listeners:
        listener(call)


@dataclass(frozen=True)
class Timed(Solver):
    """Stands in for a solver on one formula. Its first call decides, and the others recover."""

    inner: Solver
    bound: int
    _numbers: "count[int]" = field(default_factory=count)

    @classmethod
    def of(cls, solver: Solver, bound: int) -> "Timed":
        return cls(solver.name, solver.format, solver.installation, solver, bound)

    def is_installed(self) -> bool:
        return self.inner.is_installed()

    def answer(
        self, encoded: Encoded, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        started_at = monotonic()
        answer = self.inner.answer(encoded, wanted, preprocessor)
        tell(SolverCall(self.bound, monotonic() - started_at, is_recovery=next(self._numbers) > 0))
        return answer

    def decide(
        self, circuit: Circuit, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        return self.inner.decide(circuit, wanted, preprocessor)
