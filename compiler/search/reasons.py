"""Proofs that there is no plan which need no search: by invariants, and by counting."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from qbfc.analysis.invariants.instances import open_instances
from qbfc.analysis.invariants.potentials import Potentials
from qbfc.analysis.reachability.obstacles import Obstacles
from qbfc.analysis.relations.joins import TooManyRowsError
from qbfc.ir.clauses import clauses_of
from qbfc.ir.formula import Literal, conjuncts, ground_row, negate, substitute
from qbfc.ir.invariants import ProofStatus
from qbfc.ir.lifted import Task
from qbfc.ir.pddl_text import clause_text, listed
from qbfc.ir.relation import Relation
from qbfc.lowering.quantifiers import Expander
from qbfc.lowering.to_constraints import lower_task
from qbfc.search.ground_task import GroundTask
from qbfc.search.strategy import SECOND, Working
from qbfc.simulation.certificates import Certificate

_MAX_ROWS = 100_000
_IMPORT_WORK = SECOND // 10
_MAX_RESOLVES = 16

Part = TypeVar("Part")


class Proof(NamedTuple):
    lines: list[str]
    certificate: Certificate | None = None
    is_checked: bool = False
    """Already, and without a certificate."""


def without_spare(parts: list[Part], suffices: Callable[[Sequence[Part]], bool]) -> list[Part]:
    """Drop each part in turn that the others do without."""
    for part in list(parts):
        if len(parts) > 1 and suffices(others := [other for other in parts if other != part]):
            parts = others
    return parts


def by_invariants(task: Task) -> Proof | None:
    """One of the task's proved invariants that the goal's atoms break. Nothing is grounded."""
    atoms = [p for p in conjuncts(task.goal) if isinstance(p, Literal) and p.positive]
    static = {name: task.initial[name].rows for name in task.static_predicates}
    tables = {
        name: Relation.of(
            arity, (ground_row(a.terms) or () for a in atoms if a.predicate == name)
        ).rows
        for name, arity in task.arities.items()
    }
    for own in task.facts.invariants:
        for clause in clauses_of(own.statement, task.arities, len(task.objects)):
            fluents = [
                p for p in clause.parts if isinstance(p, Literal) and p.predicate not in static
            ]
            if not fluents or any(part.positive for part in fluents):
                continue
            try:
                broken = open_instances(clause, tables | static, static, _MAX_ROWS)
            except TooManyRowsError:
                continue
            for binding in broken[:1]:
                wanted = [negate(substitute(part, binding)) for part in fluents]
                lines = [
                    f"the goal needs {listed(wanted, task.objects)}, against an invariant:",
                    clause_text(clause, task.objects, task.types),
                ]
                return Proof(lines, is_checked=not own.is_supplied and _is_inductive(task))
    return None


def _is_inductive(task: Task) -> bool:
    """The mutex groups were found by their syntax, so the prover is a second opinion."""
    from qbfc.proving.induction import Induction, holds_at_first

    claims = [replace(own, standing=ProofStatus.CLAIMED) for own in task.facts.invariants]
    are_true = all(holds_at_first(claim, task) for claim in claims)
    return are_true and not Induction(lower_task(task), [], claims).failures()


def by_mutexes(ground: GroundTask) -> Proof | None:
    """h² has refuted the goal."""
    if ground.program.goal.selectors:
        return None
    task = ground.task
    rows = {
        name: [ground_row(a.terms) or () for a in ground.ever_true if a.predicate == name]
        for name in task.initial
    }
    tables = {name: Relation.of(arity, rows[name]).rows for name, arity in task.arities.items()}
    obstacles, expander = Obstacles(task, tables, ground.cliques), Expander(task)
    goal = expander.expand(expander.bind(task.goal, {}))
    obstacle = obstacles.of(goal, {})
    lines = (
        obstacles.explain("the goal", obstacle) if obstacle else ["h² mutexes rule out the goal"]
    )
    return Proof(lines, ground.certificate())


def by_counting(ground: GroundTask) -> Working[Proof | None]:
    graph, objects = ground.graph, ground.program.objects
    goal = [part for part in conjuncts(ground.goal) if isinstance(part, Literal)]
    yield _IMPORT_WORK + 30 * len(graph.actions)
    potentials = Potentials(
        graph.actions, graph.changing, set(filter(graph.is_initial, graph.changing))
    )
    weights = potentials.against(goal)
    yield potentials.work
    if weights is None:
        return None
    goal = [literal for literal in goal if literal in weights]
    if len(goal) <= _MAX_RESOLVES and potentials.work * len(goal) < SECOND:
        goal = without_spare(goal, lambda some: potentials.against(some) is not None)
        weights = potentials.against(goal) or weights
    at_first = sum(
        weight for literal, weight in weights.items() if potentials.holds_at_first(literal)
    )
    needed = sum(weights.get(literal, 0) for literal in goal)
    names = sorted({"not " * (not x.positive) + x.predicate for x in weights})
    count = "count" if set(weights.values()) == {1} else "weighted count"
    lines = [
        f"no reachable state has {listed(goal, objects)}",
        f"no action raises a {count} of {len(weights):,} literals of: {', '.join(names[:12])}",
        f"it is {at_first:,} at first, and that part of the goal needs {needed:,}",
    ]
    certificate = ground.certificate()
    return Proof(lines, certificate and certificate._replace(weights=weights))
