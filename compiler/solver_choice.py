"""The solvers that can be named, with those of plug-ins answering for their own failures."""

from collections.abc import Sequence
from dataclasses import dataclass

from qbfc.backends.solvers.catalogue import find_solver
from qbfc.backends.solvers.pysat_solver import DEFAULT_ENGINE
from qbfc.backends.solvers.solver import Answer, Preprocessor, Solver
from qbfc.ir.circuit import Circuit
from qbfc.ir.diagnostics import VerificationError
from qbfc.registry import SOLVERS

DEFAULT_SOLVER = f"pysat:{DEFAULT_ENGINE}"


def pick_solver(spec: str | None) -> Solver:
    return find_solver(spec, registered_solvers()) if spec else find_solver(DEFAULT_SOLVER)


def registered_solvers() -> list[Solver]:
    return [
        _Guarded(name, own.format, own.installation, own) if SOLVERS.is_plugin(name) else own
        for name, own in SOLVERS.all().items()
    ]


@dataclass(frozen=True)
class _Guarded(Solver):
    inner: Solver

    def is_installed(self) -> bool:
        with SOLVERS.running(self.name):
            return self.inner.is_installed()

    def decide(
        self, circuit: Circuit, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        with SOLVERS.running(self.name):
            answer = self.inner.decide(circuit, wanted, preprocessor)
            # A verdict of None, from a solver that gave up, must not pass for "no plan".
            if not isinstance(answer, Answer) or answer.is_true not in (True, False):
                raise VerificationError(f"it returned {answer!r:.60}, not a true or false Answer")
            return answer
