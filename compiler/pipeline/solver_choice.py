"""Solvers and back ends by name, with those of plug-ins answering for their own failures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from qbfc.backends.backend import Backend, in_three_blocks
from qbfc.backends.solvers.pysat_solver import DEFAULT_ENGINE, PysatSolver
from qbfc.backends.solvers.solver import Answer, Preprocessor, Solver
from qbfc.ir.circuit import Circuit
from qbfc.ir.diagnostics import UsageError, VerificationError
from qbfc.ir.encoded import Encoded
from qbfc.pipeline.registry import BACKENDS, SOLVERS

DEFAULT_SOLVER = f"pysat:{DEFAULT_ENGINE}"
AUTO_SOLVER = "auto"
"""The default solver, with BDDs beside it where they suit."""
BDD_SOLVER = "bdd"


def pick_solver(spec: str | None, for_forall: bool = False) -> Solver:
    """The solver that `--solver` names or describes, or else the default for such formulas."""
    if spec == BDD_SOLVER:
        raise UsageError("BDDs search for plans of any length, so they decide no single bound")
    if not spec or spec == AUTO_SOLVER:
        if not for_forall:
            return PysatSolver.of(DEFAULT_ENGINE)
        # Most runs have no ∀.
        from qbfc.backends.solvers.expansion import EXPANSION

        return EXPANSION

    # Most runs use no other solver, and need not import what drives a program.
    from qbfc.backends.solvers.catalogue import find_solver

    formats = (guarded_backend(name) for name in BACKENDS.all() if BACKENDS.is_plugin(name))
    return find_solver(spec, registered_solvers(), formats)


def guarded_backend(name: str) -> Backend:
    """The back end, reporting any failure under its name, and given only prefixes it knows."""
    backend = BACKENDS.get(name)
    return replace(backend, render=partial(_render, backend))


def _render(backend: Backend, encoded: Encoded) -> Iterator[str]:
    if not backend.any_prefix:
        encoded = in_three_blocks(backend.name, encoded)
    with BACKENDS.running(backend.name):
        for chunk in backend.render(encoded):
            if not isinstance(chunk, str):
                raise VerificationError(f"it gave {type(chunk).__name__}, not text")
            yield chunk


def registered_solvers() -> list[Solver]:
    """The solvers that are known by name, with those of plug-ins guarded."""
    solvers = []
    for name, solver in SOLVERS.all().items():
        if SOLVERS.is_plugin(name):
            solver = _Guarded(name, solver.format, solver.installation, inner=solver)
        solvers.append(solver)
    return solvers


@dataclass(frozen=True)
class _Guarded(Solver):
    """A plug-in's solver, whose failures and malformed answers are reported under its name."""

    inner: Solver

    @property
    def quantifiers(self) -> bool:
        return BACKENDS.get(self.format).quantifiers

    @property
    def any_prefix(self) -> bool:
        return self.inner.any_prefix

    def is_installed(self) -> bool:
        with SOLVERS.running(self.name):
            return self.inner.is_installed()

    def version(self) -> str:
        with SOLVERS.running(self.name):
            return str(self.inner.version())

    def decide(
        self, circuit: Circuit, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        with SOLVERS.running(self.name):
            answer = self.inner.decide(circuit, wanted, preprocessor)
            # A verdict of None, from a solver that gave up, must not pass for "no plan".
            if not isinstance(answer, Answer) or answer.is_true not in (True, False):
                raise VerificationError(f"it returned {answer!r:.60}, not a true or false Answer")
            return answer
