"""Building the BDDs of a ground task, and counting what BDD code does as work."""

from collections.abc import Sequence
from typing import TypeVar

from qbfc.backends.bdd.states import Building, Effort
from qbfc.backends.bdd.system import BddSystem, build_bdds
from qbfc.backends.bdd.variables import OrderingBudget
from qbfc.ir.formula import Literal
from qbfc.search import tuning
from qbfc.search.symbolic.ground_task import GroundTask
from qbfc.search.work import Computation, Work, converted

Value = TypeVar("Value")

ORDERING = OrderingBudget(tuning.ORDERING_STARTS, tuning.ORDERED_VARIABLES, tuning.ORDERING_SWEEPS)


def build_system(
    ground: GroundTask,
    atoms: Sequence[Literal],
    max_nodes: int,
    by_cost: bool = False,
    every_action: bool = False,
) -> Computation[BddSystem]:
    """The transition relations of the task, projected onto the atoms."""
    yield work_of_system(ground, atoms)
    # The lifted groups follow the domain's design, and so make better variables than h² does.
    mutexes = (ground.groups, ground.cliques)
    building = build_bdds(
        ground.graph,
        atoms,
        mutexes,
        ORDERING,
        max_nodes=max_nodes,
        by_cost=by_cost,
        every_action=every_action,
    )
    return (yield from as_computation(building))


def work_of_system(ground: GroundTask, atoms: Sequence[Literal]) -> Work:
    """An estimate for choosing and ordering the variables."""
    return Work(
        tuning.WORK_PER_BDD_SYSTEM
        + tuning.WORK_PER_BDD_ACTION * len(ground.graph.actions)
        + tuning.WORK_PER_BDD_ATOM * len(atoms)
    )


def work_of(effort: Effort) -> Work:
    return Work(
        int(tuning.WORK_PER_BDD_NODE * effort.nodes)
        + tuning.WORK_PER_BDD_OPERATION * effort.operations
    )


def as_computation(building: Building[Value]) -> Computation[Value]:
    """Run BDD code, and report its effort as work."""
    return converted(building, work_of)
