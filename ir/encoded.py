"""What lowering hands to a back end."""

from dataclasses import dataclass

from qbfc.ir.circuit import Circuit
from qbfc.ir.plan import PlanMap


@dataclass(frozen=True)
class Encoded:
    """A circuit that is true if there is a plan within the bound, and the way back to that plan."""

    circuit: Circuit
    plan_map: PlanMap
    encoding: str
    bound: int
    exact: bool
    sources: tuple[str, ...]
    """The PDDL text of the domain and of the problem."""
