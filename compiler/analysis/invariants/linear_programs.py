"""Solving a linear program with HiGHS, whatever else the process has done with that library."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from qbfc.ir.diagnostics import SolverError

_MAX_ITERATIONS = 20_000
"""Of the simplex method. The limit is a count and not a time, so that a run can be repeated."""


class Inequality(NamedTuple):
    """Demands that the sum of `coefficient * x[column]` over the terms is at most `bound`."""

    terms: Sequence[tuple[int, int]]
    """Pairs of a column and its coefficient."""
    bound: int


class SimplexResult(NamedTuple):
    """What the solver found, and how much work that took."""

    values: list[float] | None
    """None if the program is infeasible, or was not solved within the limit of iterations."""
    iterations: int


def minimise_sum(columns: int, inequalities: Sequence[Inequality]) -> SimplexResult:
    """Find non-negative values with the least sum that satisfy the inequalities.

    Raises SolverError if HiGHS fails, which must not be mistaken for "infeasible".
    """
    # HiGHS keeps a pool of workers for each thread that calls it. The first call fixes the pool's
    # size, a call with another size is an error, and a forked process inherits the pool without
    # its workers. A new thread has no pool yet, and leaves none behind for the host to trip over.
    with ThreadPoolExecutor(max_workers=1) as new_thread:
        try:
            solving = new_thread.submit(_run_highs, columns, inequalities)
        except RuntimeError as error:
            raise SolverError(f"HiGHS could not be started: {error}") from None
        return solving.result()


def _run_highs(columns: int, inequalities: Sequence[Inequality]) -> SimplexResult:
    import highspy  # It takes a tenth of a second, and most runs never get here.

    solver = highspy.Highs()

    def check(status: object, doing: str) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS failed to {doing}")

    options = {"output_flag": False, "threads": 1, "simplex_iteration_limit": _MAX_ITERATIONS}
    for option, value in options.items():
        check(solver.setOptionValue(option, value), f"set the option '{option}'")

    check(solver.addVars(columns, np.zeros(columns), np.full(columns, np.inf)), "add variables")
    every_column = np.arange(columns, dtype=np.int32)
    check(solver.changeColsCost(columns, every_column, np.ones(columns)), "set the objective")

    # The matrix is given in compressed sparse rows.
    row_starts = []
    terms: list[tuple[int, int]] = []
    for inequality in inequalities:
        row_starts.append(len(terms))
        terms += inequality.terms
    added = solver.addRows(
        len(inequalities),
        np.full(len(inequalities), -np.inf),  # The lower bounds, and then the upper ones.
        np.array([inequality.bound for inequality in inequalities], dtype=float),
        len(terms),
        np.array(row_starts, dtype=np.int32),
        np.array([column for column, _ in terms], dtype=np.int32),
        np.array([coefficient for _, coefficient in terms], dtype=float),
    )
    check(added, "add constraints")

    check(solver.run(), "solve a linear program")
    iterations = max(solver.getInfo().simplex_iteration_count, 0)
    status, statuses = solver.getModelStatus(), highspy.HighsModelStatus
    if status == statuses.kOptimal:
        return SimplexResult(list(solver.getSolution().col_value), iterations)
    without_solution = (
        statuses.kInfeasible,
        statuses.kUnboundedOrInfeasible,
        statuses.kIterationLimit,
        statuses.kModelEmpty,
    )
    if status in without_solution:
        return SimplexResult(None, iterations)
    raise SolverError(f"HiGHS ended with the status '{solver.modelStatusToString(status)}'")
