"""No plan, since h² shows that the goal needs two atoms which never hold together.

The pass `ground-mutexes` has made the proof. What is left to do here is to explain it.
"""

from qbfc.analysis.reachability.obstacles import Obstacles
from qbfc.analysis.relations.quantifiers import Expander
from qbfc.ir.formula import ground_row
from qbfc.ir.relation import Relation, Row
from qbfc.search.proofs.proof import Proof, check_certificate
from qbfc.search.symbolic.ground_task import GroundTask


def proof_by_mutexes(ground: GroundTask) -> Proof | None:
    """The proof, if the pass has removed the goal."""
    if ground.program.goal.selectors:
        return None
    task = ground.task
    rows: dict[str, list[Row]] = {name: [] for name in task.initial}
    for atom in ground.ever_true:
        row = ground_row(atom.terms)
        if row is not None and atom.predicate in rows:
            rows[atom.predicate].append(row)
    possible = {name: Relation.of(task.arities[name], rows[name]).rows for name in rows}

    obstacles = Obstacles(task, possible, ground.cliques)
    expander = Expander(task)
    obstacle = obstacles.of(expander.expand(expander.bind(task.goal, {})), {})
    if obstacle:
        lines = obstacles.explain("the goal", obstacle)
    else:
        lines = ["h² mutexes rule out the goal"]
    return Proof(lines, check_certificate(task, ground.certificate()))
