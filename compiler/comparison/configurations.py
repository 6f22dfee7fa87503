"""Encodings, pipelines and solvers, combined wherever they fit together."""

from collections.abc import Sequence
from typing import NamedTuple

from qbfc.backends.solvers.catalogue import BLOQQER, PROGRAMS, find_preprocessor
from qbfc.backends.solvers.pysat_solver import PysatSolver
from qbfc.backends.solvers.solver import Solver
from qbfc.ir.diagnostics import UsageError
from qbfc.passes.base import Keeps
from qbfc.pipeline.registry import ENCODINGS
from qbfc.pipeline.solver_choice import AUTO_SOLVER, BDD_SOLVER, DEFAULT_SOLVER, pick_solver
from qbfc.pipeline.specification import build_pipeline

DEFAULT_ENCODINGS = ("qbf", "ground", "terms", "direct")
NO_PREPROCESSOR = "none"


class Configuration(NamedTuple):
    encoding: str
    level: int = 2
    passes: str = ""
    solver: str = ""
    preprocessor: str = ""
    invariants: str = ""

    def __str__(self) -> str:
        tools = "+".join(filter(None, (self.preprocessor, self.solver)))
        claims = self.invariants and f"with {self.invariants}"
        return " ".join(
            filter(None, (self.encoding, f"-O{self.level}", self.passes, claims, tools))
        )


def pipelines(
    encodings: Sequence[str], levels: Sequence[int], specs: Sequence[str], exact: bool = False
) -> list[Configuration]:
    """Without solvers. A mistake is raised here, rather than in every run."""
    product = [
        Configuration(encoding, level, spec.strip())
        for encoding in encodings
        for level in levels
        for spec in specs
    ]
    needs = Keeps.EVERY_LENGTH if exact else Keeps.SHORTEST
    for own in product:
        build_pipeline(own.level, own.passes, ENCODINGS.get(own.encoding), needs)
    return list(dict.fromkeys(product))


def has_forall(encoding: str) -> bool:
    return ENCODINGS.get(encoding).quantifiers


def default_encodings(solvers: Sequence[str]) -> list[str]:
    """Those that the named solvers are meant for, or else those that an installed one is."""
    if solvers and set(solvers) <= {AUTO_SOLVER, BDD_SOLVER}:
        return ["auto" if AUTO_SOLVER in solvers else "direct"]
    solvers = [AUTO_SOLVER if name == BDD_SOLVER else name for name in solvers]
    kinds = {pick_solver(name).quantifiers for name in solvers} or {False, bool(_qbf_solvers())}
    return [encoding for encoding in DEFAULT_ENCODINGS if has_forall(encoding) in kinds]


def with_solvers(
    unpaired: Sequence[Configuration], solvers: Sequence[str], preprocessors: Sequence[str]
) -> list[Configuration]:
    """Encodings with a ∀ get the QBF solvers, and the others the SAT solvers, or a default.

    Without the former, a QBF solver can only be meant for the others.
    """
    searches = [name for name in solvers if name in (AUTO_SOLVER, BDD_SOLVER)]
    if searches:
        others = [name for name in solvers if name not in searches]
        whole = [
            own._replace(solver=name) for name in searches for own in unpaired if _suits(own, name)
        ]
        if unfit := set(searches).difference(own.solver for own in whole):
            raise UsageError(
                f"'{min(unfit)}' fits none of the chosen encodings; it needs auto or direct"
            )
        rest = [
            own for own in unpaired if others or not any(_suits(own, name) for name in searches)
        ]
        return [
            *(with_solvers(rest, others, preprocessors) if rest or preprocessors else ()),
            *whole,
        ]
    named = [pick_solver(name) for name in solvers]
    has_qbf = any(has_forall(own.encoding) for own in unpaired)
    for_qbf = [solver for solver in named if solver.quantifiers] or _qbf_solvers()[:1]
    for_sat = [solver for solver in named if not (solver.quantifiers and has_qbf)]
    if has_qbf and not for_qbf:
        raise UsageError("an encoding with a ∀ needs a QBF solver; see `qbfc list solvers`")
    for_sat = for_sat or [pick_solver(DEFAULT_SOLVER)]
    paired = [
        own._replace(solver=solver.name, preprocessor=preprocessor)
        for own in unpaired
        for solver in (for_qbf if has_forall(own.encoding) else for_sat)
        for preprocessor in _preprocessors(solver, preprocessors, is_default=solver not in named)
    ]
    used = {NO_PREPROCESSOR, *(name for own in paired for name in (own.solver, own.preprocessor))}
    for name in (*(solver.name for solver in named), *preprocessors):
        if name not in used:
            raise UsageError(f"'{name}' fits none of the chosen encodings and solvers")
    return list(dict.fromkeys(paired))


def require_installed(configurations: Sequence[Configuration]) -> None:
    for solver, preprocessor in dict.fromkeys((c.solver, c.preprocessor) for c in configurations):
        if solver and solver != BDD_SOLVER:
            pick_solver(solver).require_usable(
                find_preprocessor(preprocessor) if preprocessor else None
            )


def _suits(configuration: Configuration, search: str) -> bool:
    encoding = ENCODINGS.get(configuration.encoding)
    is_ground = encoding.grounds_actions or encoding.delegate is not None
    return is_ground if search == BDD_SOLVER else not encoding.quantifiers


def _qbf_solvers() -> list[Solver]:
    return [solver for solver in PROGRAMS if solver.quantifiers and solver.is_installed()]


def _preprocessors(solver: Solver, names: Sequence[str], is_default: bool) -> list[str]:
    if not names and is_default and BLOQQER.is_installed():
        # Few of our formulas are within a QBF solver's reach without it.
        names = [BLOQQER.name]
    reads = None if isinstance(solver, PysatSolver) else solver.format
    return [
        "" if name == NO_PREPROCESSOR else name
        for name in names
        if name == NO_PREPROCESSOR or find_preprocessor(name).format == reads
    ] or [""]
