"""No plan, by counting: a weighted sum of literals that no action raises, but the goal exceeds.

This settles pigeonhole arguments, which neither SAT solvers nor BDDs can make at any size.
"""

from collections.abc import Mapping, Sequence

from qbfc.analysis.invariants.potentials import Potentials
from qbfc.ir.formula import Literal, conjuncts
from qbfc.ir.pddl_text import listed
from qbfc.search import tuning
from qbfc.search.proofs.proof import Proof, check_certificate, minimal_subset
from qbfc.search.symbolic.ground_task import GroundTask
from qbfc.search.work import Computation, Work

_MAX_NAMED_PREDICATES = 12


def proof_by_counting(ground: GroundTask) -> Computation[Proof | None]:
    """Ask a linear program for the weights, and then for a small part of the goal to blame."""
    actions = ground.program.step.rules()
    yield Work(tuning.WORK_TO_IMPORT_LP_SOLVER + tuning.WORK_PER_LP_ACTION * len(actions))
    initial = set(filter(ground.is_initial, ground.changing))
    potentials = Potentials(actions, ground.changing, initial)
    goal = [part for part in conjuncts(ground.goal) if isinstance(part, Literal)]
    weights = potentials.against(goal)
    yield Work(potentials.work)
    if weights is None:
        return None

    goal = [literal for literal in goal if literal in weights]
    work_to_narrow = potentials.work * len(goal)
    if len(goal) <= tuning.MAX_LP_RESOLVES and work_to_narrow < tuning.LP_NARROWING_BUDGET:
        goal = minimal_subset(goal, lambda part: potentials.against(part) is not None)
        weights = potentials.against(goal) or weights
    certificate = ground.certificate()
    if certificate is not None:
        certificate = certificate._replace(weights=weights)
    lines = _reason(goal, weights, potentials, ground.program.objects)
    return Proof(lines, check_certificate(ground.task, certificate))


def _reason(
    goal: Sequence[Literal],
    weights: Mapping[Literal, int],
    potentials: Potentials,
    objects: Sequence[str],
) -> list[str]:
    initially = sum(weights[literal] for literal in weights if potentials.holds_initially(literal))
    needed = sum(weights.get(literal, 0) for literal in goal)
    predicates = {
        literal.predicate if literal.positive else f"not {literal.predicate}" for literal in weights
    }
    names = ", ".join(sorted(predicates)[:_MAX_NAMED_PREDICATES])
    kind = "count" if set(weights.values()) == {1} else "weighted count"
    return [
        f"no reachable state has {listed(goal, objects)}",
        f"no action raises a {kind} of {len(weights):,} literals of: {names}",
        f"it is {initially:,} at first, and that part of the goal needs {needed:,}",
    ]
