"""What an encoding is. All other code asks the object, and none looks at its name."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from qbfc.analysis.sizes import Estimate, estimate
from qbfc.encodings.codings.coding import Coding
from qbfc.encodings.codings.one_hot import OneHot
from qbfc.encodings.state.lifted_state import LiftedState
from qbfc.ir.circuit import Circuit
from qbfc.ir.constraints import Program
from qbfc.ir.lifted import Task
from qbfc.ir.plan import PlanMap

PRUNING_PASSES = "idle-effects,reachability,relevance"
SLOT_PASSES = "static{outer=true},equality,types,share-slots"
SAT_PASSES = (
    f"{PRUNING_PASSES},invariants,parameter-symmetry,object-symmetry,{SLOT_PASSES},"
    "ground-relevance,ground-mutexes,landmarks,order-steps"
)


class Delegation(NamedTuple):
    """An encoding's choice of another for one task."""

    encoding: "Encoding"
    reason: str


@dataclass(frozen=True)
class Encoding:
    """A way from the constraint IR to a circuit. Make one from another by `dataclasses.replace`."""

    name: str
    description: str
    quantifiers: bool = False
    """Whether its formulas keep a ∀ block."""
    actions: type[Coding] = OneHot
    """How a step's choice of an action is spelled: `OneHot` or `Binary`."""
    slots: type[Coding] = OneHot
    """How its arguments are."""
    grounds_actions: bool = False
    """Whether the schemas are replaced by their reachable instances before they are lowered."""
    ground_predicates: Callable[[Program], Collection[str]] = field(
        default=lambda program: program.predicates.keys()
    )
    """Those that get a variable for each atom and step."""
    state: Callable[[Program], type[LiftedState]] = field(default=lambda _: LiftedState)
    """How the other predicates are kept."""
    size: Callable[[Program], Estimate | None] = estimate
    """Its clauses, so that it can be refused unbuilt. None if it is never too large."""
    passes: str = SAT_PASSES
    """What -O2 runs."""
    build: Callable[[Program, int, bool], tuple[Circuit, PlanMap]] | None = None
    """Makes the whole circuit for a bound, exact or not, in place of the shared parts."""
    delegate: Callable[[Task, bool], Delegation] | None = None
    """Picks the encoding for a task, given whether any plan will do."""
    explain: Callable[[Program], str] = field(default=lambda _: "")
    """For `--stats`: why the predicates are kept as they are."""
