"""PySAT's engines as solvers of one formula at a time. `embedded` runs them incrementally."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec

from qbfc.backends.solvers.solver import Answer, Preprocessor, Solver, package_version
from qbfc.ir.circuit import Circuit
from qbfc.ir.diagnostics import SolverError, UsageError

DEFAULT_ENGINE = "glucose42"

_NOT_INCREMENTAL = ("kissat", "lingeling", "cryptominisat")
"""Kissat ignores assumptions, Lingeling has no budgets, and CryptoMiniSat is untested with them."""


@dataclass(frozen=True)
class PysatSolver(Solver):
    """One of PySAT's engines, which gets its clauses in memory."""

    engine: str

    @classmethod
    def of(cls, engine: str) -> "PysatSolver":
        """The solver for the engine of this name."""
        package = "pycryptosat" if engine.startswith("crypto") else "--upgrade python-sat"
        return cls(f"pysat:{engine}", "dimacs", f"run `pip install {package}`", engine)

    @property
    def quantifiers(self) -> bool:
        return False

    @property
    def incremental_engine(self) -> str | None:
        return None if self.engine.startswith(_NOT_INCREMENTAL) else self.engine

    @property
    def takes_instances(self) -> bool:
        return True

    def is_installed(self) -> bool:
        if self.engine.startswith("crypto"):
            return find_spec("pycryptosat") is not None
        return True

    def version(self) -> str:
        return package_version("pycryptosat" if self.engine.startswith("crypto") else "python-sat")

    def require_usable(self, preprocessor: Preprocessor | None = None) -> None:
        if preprocessor:
            raise UsageError(f"'{self.name}' reads no files, so it cannot follow a preprocessor")
        super().require_usable()

    def decide(
        self, circuit: Circuit, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        # Compiling needs no engine, and an incremental search no listing.
        from pysat.solvers import Solver as Engine

        from qbfc.backends.dimacs import Dimacs

        self.require_usable(preprocessor)
        listing = Dimacs(circuit, wanted)
        with Engine(name=self.engine) as engine:
            for table in listing.tables:
                engine.append_formula(table.tolist())
            verdict = engine.solve()
            if not isinstance(verdict, bool):
                raise SolverError(f"'{self.name}' gave no answer")
            model = engine.get_model() or []
        values = {abs(literal): literal > 0 for literal in model}
        return Answer(verdict, values).translated(listing, wanted)


def pysat_solvers() -> dict[str, PysatSolver]:
    """The engines of the installed PySAT, each under all of its names."""
    from pysat.solvers import SolverNames

    solvers: dict[str, PysatSolver] = {}
    for attribute, aliases in sorted(vars(SolverNames).items()):
        # Python keeps tuples of its own in a class, under dunder names.
        if isinstance(aliases, tuple) and not attribute.startswith("_"):
            full_name = attribute if attribute in aliases else max(aliases, key=len)
            solver = PysatSolver.of(full_name)
            solvers |= {f"pysat:{alias}": solver for alias in aliases}
    return solvers
