"""Building the BDDs of a ground task, within the memory that the search may use."""

from collections.abc import Sequence

from qbfc.backends.bdd.system import System
from qbfc.ir.formula import Literal
from qbfc.search import tuning
from qbfc.search.symbolic.ground_task import GroundTask
from qbfc.search.work import Computation, Work


def build_system(
    ground: GroundTask,
    atoms: Sequence[Literal],
    max_nodes: int,
    by_cost: bool = False,
    every_action: bool = False,
) -> Computation[System]:
    """The transition relations of the task, projected onto the atoms."""
    yield Work(
        tuning.WORK_PER_BDD_SYSTEM
        + tuning.WORK_PER_BDD_ACTION * len(ground.graph.actions)
        + tuning.WORK_PER_BDD_ATOM * len(atoms)
    )
    system = System(ground.graph, atoms, ground.groups, ground.cliques, max_nodes)
    yield from map(Work, system.build(by_cost, every_action))
    return system
