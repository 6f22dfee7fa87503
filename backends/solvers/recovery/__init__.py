"""From a solver's verdict to a plan, however little of the assignment the solver tells.

Some solvers print no values, some leave out a few, and after a preprocessor they may be wrong. But
a verdict can be trusted. So what is missing is found by fixing literals and asking again.
"""

from collections.abc import Callable

from qbfc.backends.solvers.recovery.branches import find_branching_plan
from qbfc.backends.solvers.recovery.steps import find_flat_plan
from qbfc.backends.solvers.solver import Preprocessor, Solver
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Plan


def find_plan(
    encoded: Encoded,
    solver: Solver,
    preprocessor: Preprocessor | None,
    is_valid: Callable[[Plan], bool],
) -> Plan | None:
    """A valid plan, or None if the solver's first answer is that the circuit is false.

    No later answer can mean "no plan". If the answers lead to no valid plan, that is a SolverError.
    """
    if encoded.plan_map.branches:
        return find_branching_plan(encoded, solver, preprocessor, is_valid)
    return find_flat_plan(encoded, solver, preprocessor, is_valid)
