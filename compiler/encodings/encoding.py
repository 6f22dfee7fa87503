"""The object that describes an encoding, and the lists of passes that encodings share.

All other code asks this object what to do, and none looks at its name. So a plug-in's encoding
works wherever a built-in one does.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from qbfc.analysis.sizes import Estimate, estimate
from qbfc.encodings.codings.coding import Coding
from qbfc.encodings.codings.one_hot import OneHot
from qbfc.encodings.state.lifted_state import LiftedState
from qbfc.ir.circuit import Circuit
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.lifted import Task
from qbfc.ir.plan import PlanMap

PRUNING_PASSES = "idle-effects,static-axioms,reachability,relevance"
"""The passes that drop what no plan needs."""
SLOT_PASSES = "static{outer=true},equality,types,share-slots"
"""The passes that turn static preconditions into constraints on the slots, and share the slots."""
SAT_PASSES = (
    f"{PRUNING_PASSES},invariants,parameter-symmetry,object-symmetry,{SLOT_PASSES},"
    "ground-relevance,ground-mutexes,landmarks,order-steps"
)
"""What -O2 runs for an encoding without a ∀."""


def all_predicates(program: Program) -> Collection[str]:
    """As `Encoding.ground_predicates`, this grounds the whole state."""
    return program.predicates.keys()


def no_predicates(program: Program) -> Collection[str]:
    """As `Encoding.ground_predicates`, this leaves the whole state lifted."""
    return ()


class Delegation(NamedTuple):
    """The encoding that another encoding has picked for one task."""

    encoding: "Encoding"
    reason: str
    """A line for `--stats`."""


@dataclass(frozen=True)
class Encoding:
    """A way from the constraint IR to a circuit. Make one from another by `dataclasses.replace`."""

    name: str
    description: str
    quantifiers: bool = False
    """Whether its formulas keep a ∀ block."""
    actions: type[Coding] = OneHot
    """How a step's choice of an action is coded: `OneHot` or `Binary`."""
    slots: type[Coding] = OneHot
    """How the action's arguments are coded."""
    grounds_actions: bool = False
    """Whether the schemas are replaced by their reachable instances before they are lowered."""
    ground_predicates: Callable[[Program], Collection[str]] = field(default=all_predicates)
    """Gives the predicates that get a variable for each atom and step. The others stay lifted."""
    state: Callable[[Program], type[LiftedState]] = field(default=lambda _: LiftedState)
    """Gives the class that encodes the lifted predicates. The default expects there to be none."""
    size: Callable[[Program], Estimate | None] = estimate
    """Estimates the clauses, so that a huge formula is refused unbuilt. None means no limit."""
    passes: str = SAT_PASSES
    """The passes that -O2 runs."""
    build: Callable[[Program, int, bool], tuple[Circuit, PlanMap]] | None = None
    """If given, `build(program, horizon, exact)` makes the circuit in place of an unrolling.

    It gets the invariants and a bound on the cost by using `qbfc.transition_system(program)`.
    """
    delegate: Callable[[Task, bool], Delegation] | None = None
    """If given, `delegate(task, for_any_plan)` picks the encoding that is really used."""
    explain: Callable[[Program], str] = field(default=lambda _: "")
    """Says for `--stats` why each predicate is ground or lifted."""
    handles_uncertainty: bool = field(default=False, kw_only=True)
    """Whether `build` makes the conformant formula of a program with uncertainty."""

    def __post_init__(self) -> None:
        if not isinstance(self.passes, str):
            raise UsageError(
                f"`passes` of the encoding '{self.name}' must be text, such as 'static,types'"
            )

    def __repr__(self) -> str:
        return f"<Encoding {self.name}>"

    @property
    def has_foreign_code(self) -> bool:
        """Whether one of its functions or classes is not qbfc's own."""
        parts = filter(callable, vars(self).values())
        return not all(str(getattr(part, "__module__", "")).startswith("qbfc.") for part in parts)
