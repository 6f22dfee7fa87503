"""Encodings, pipelines and solvers, combined wherever they fit together.

The user names alternatives for each, and not all combinations make sense: a SAT solver cannot take
a ∀, and a preprocessor reads one format. Those are skipped, but a name that ends up in no
combination at all is an error.
"""

from collections.abc import Callable, Sequence
from itertools import product

from qbfc.backends.solvers.catalogue import BLOQQER, PROGRAMS, find_preprocessor
from qbfc.backends.solvers.expansion import EXPANSION, ExpansionSolver
from qbfc.backends.solvers.pysat_solver import PysatSolver
from qbfc.backends.solvers.solver import Solver
from qbfc.comparison.record import Configuration
from qbfc.ir.diagnostics import UsageError
from qbfc.passes.base import Keeps
from qbfc.pipeline.registry import ENCODINGS
from qbfc.pipeline.solver_choice import AUTO_SOLVER, BDD_SOLVER, DEFAULT_SOLVER, pick_solver
from qbfc.pipeline.specification import build_pipeline

DEFAULT_ENCODINGS = ("qbf", "ground", "terms", "direct")
DEFAULT_LEVEL = 2
NO_PREPROCESSOR = "none"
WHOLE_SEARCHES = (AUTO_SOLVER, BDD_SOLVER)
"""The names after --solver that stand for a way of searching, rather than for one solver."""


def pipelines(
    encodings: Sequence[str],
    levels: Sequence[int],
    specs: Sequence[str],
    needs: Keeps = Keeps.SHORTEST,
) -> list[Configuration]:
    """Combine encodings, levels and pass specifications into unpaired configurations."""
    configurations = []
    for encoding, level, spec in product(encodings, levels, map(str.strip, specs)):
        # Built only so that a mistake is raised here, rather than in every run.
        build_pipeline(level, spec, ENCODINGS.get(encoding), needs)
        configurations.append(Configuration(encoding, level, passes=spec))
    return list(dict.fromkeys(configurations))


def has_forall(encoding: str) -> bool:
    return ENCODINGS.get(encoding).quantifiers


def default_encodings(solvers: Sequence[str]) -> list[str]:
    """List the encodings that the named solvers are meant for, or else all the usual ones."""
    if solvers and all(name in WHOLE_SEARCHES for name in solvers):
        return ["auto" if AUTO_SOLVER in solvers else "direct"]
    is_for_qbf = {name != BDD_SOLVER and pick_solver(name).quantifiers for name in solvers}
    return [name for name in DEFAULT_ENCODINGS if not solvers or has_forall(name) in is_for_qbf]


def with_solvers(
    unpaired: Sequence[Configuration],
    solvers: Sequence[str],
    preprocessors: Sequence[str],
    is_quantified: Callable[[str], bool] = has_forall,
) -> list[Configuration]:
    """Pair each configuration with each named solver that fits it, or else with a default.

    `is_quantified` tells whether the formulas of an encoding will have a ∀.
    """
    searches = [name for name in solvers if name in WHOLE_SEARCHES]
    single_solvers = [name for name in solvers if name not in WHOLE_SEARCHES]
    if not searches:
        return _with_single_solvers(unpaired, single_solvers, preprocessors, is_quantified)

    with_searches = []
    for search in searches:
        fitting = [pipeline for pipeline in unpaired if _fits_search(pipeline, search)]
        if not fitting:
            needed = "auto or direct" if search == BDD_SOLVER else "one without a ∀"
            raise UsageError(f"'{search}' fits none of the chosen encodings; it needs {needed}")
        with_searches += [pipeline._replace(solver=search) for pipeline in fitting]
    if not single_solvers:
        # Only a pipeline that no search takes is left for a default solver.
        taken = {configuration._replace(solver="") for configuration in with_searches}
        unpaired = [pipeline for pipeline in unpaired if pipeline not in taken]
    return (
        _with_single_solvers(unpaired, single_solvers, preprocessors, is_quantified) + with_searches
    )


def require_installed(configurations: Sequence[Configuration]) -> None:
    """Raise a UsageError if a solver or a preprocessor is missing on this machine."""
    pairs = dict.fromkeys((each.solver, each.preprocessor) for each in configurations)
    for solver_name, preprocessor_name in pairs:
        if solver_name and solver_name != BDD_SOLVER:
            preprocessor = find_preprocessor(preprocessor_name) if preprocessor_name else None
            pick_solver(solver_name).require_usable(preprocessor)


def _with_single_solvers(
    unpaired: Sequence[Configuration],
    solver_names: Sequence[str],
    preprocessors: Sequence[str],
    is_quantified: Callable[[str], bool],
) -> list[Configuration]:
    """Give the encodings with a ∀ the QBF solvers, and the other encodings the SAT solvers."""
    named = [pick_solver(name) for name in solver_names]
    if any(is_quantified(pipeline.encoding) for pipeline in unpaired):
        for_sat = [solver for solver in named if not solver.quantifiers]
        for_qbf = [solver for solver in named if solver.quantifiers] or _default_qbf_solvers()
    else:
        # With no ∀ anywhere, a named QBF solver can only be meant for the other encodings.
        for_sat = named
        for_qbf = []
    for_sat = for_sat or [pick_solver(DEFAULT_SOLVER)]

    paired = []
    for pipeline in unpaired:
        solvers = for_qbf if is_quantified(pipeline.encoding) else for_sat
        for solver in solvers:
            for name in _preprocessors_for(solver, preprocessors, is_default=solver not in named):
                paired.append(pipeline._replace(solver=solver.name, preprocessor=name))

    used = {NO_PREPROCESSOR}
    for configuration in paired:
        used |= {configuration.solver, configuration.preprocessor}
    for name in (*(solver.name for solver in named), *preprocessors):
        if name not in used:
            raise UsageError(f"'{name}' fits none of the chosen encodings and solvers")
    return list(dict.fromkeys(paired))


def _fits_search(configuration: Configuration, search: str) -> bool:
    encoding = ENCODINGS.get(configuration.encoding)
    if search == BDD_SOLVER:
        # BDDs need ground actions, which an encoding that delegates is able to pick.
        return encoding.grounds_actions or encoding.delegate is not None
    return not encoding.quantifiers


def _default_qbf_solvers() -> list[Solver]:
    """The embedded solver, and beside it the first program that is installed."""
    installed = [solver for solver in PROGRAMS if solver.quantifiers and solver.is_installed()]
    return [EXPANSION, *installed[:1]]


def _preprocessors_for(solver: Solver, names: Sequence[str], *, is_default: bool) -> list[str]:
    """List the named preprocessors that can feed a solver. The empty name stands for none."""
    if not names and is_default and BLOQQER.is_installed():
        # Few of our formulas are within a QBF solver's reach without it.
        names = [BLOQQER.name]
    reads_a_file = not isinstance(solver, PysatSolver | ExpansionSolver)
    fitting = []
    for name in names:
        if name == NO_PREPROCESSOR:
            fitting.append("")
        elif find_preprocessor(name).format == solver.format and reads_a_file:
            fitting.append(name)
    return fitting or [""]
