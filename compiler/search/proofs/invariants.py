"""Three proofs that there is no plan, each by an invariant that excludes the goal."""

from collections.abc import Mapping, Sequence

from qbfc.analysis.invariants.instances import open_instances
from qbfc.analysis.invariants.potentials import Potentials
from qbfc.analysis.reachability.obstacles import Obstacles
from qbfc.analysis.relations.joins import TooManyRowsError
from qbfc.analysis.relations.static_facts import Expander
from qbfc.ir.formula import Literal, conjuncts, ground_row, negate, substitute
from qbfc.ir.invariants import Clause, Invariant, clauses_of
from qbfc.ir.lifted import Task
from qbfc.ir.pddl_text import clause_text, listed
from qbfc.ir.relation import Relation, Row, Table
from qbfc.lowering.to_constraints import lower_task
from qbfc.search import tuning
from qbfc.search.proofs.proof import Check, Proof, checked_proof, minimal_subset
from qbfc.search.symbolic.ground_task import GroundTask
from qbfc.search.work import Computation, Work
from qbfc.simulation.unsolvability import excludes_goal

# No plan, since the goal contradicts an invariant. Nothing is grounded.
#
# An invariant holds in every reachable state. Take an instance of it whose fluent literals are all
# negative, and whose other parts are false. If the goal demands all of those atoms, then the
# instance is false in every goal state, and so no goal state is reachable.


def proof_by_invariant(task: Task) -> Proof | None:
    """Look for an instance of one of the task's proved invariants that the goal's atoms break."""
    static = {name: task.initial[name].rows for name in task.static_predicates}
    true_at_goal = _goal_tables(task) | static
    for invariant in task.facts.invariants:
        for clause in clauses_of(invariant.statement, task.arities, len(task.objects)):
            literals = [part for part in clause.parts if isinstance(part, Literal)]
            fluents = [literal for literal in literals if literal.predicate not in static]
            if not fluents or any(literal.positive for literal in fluents):
                continue
            try:
                broken = open_instances(clause, true_at_goal, static, tuning.MAX_INVARIANT_ROWS)
            except TooManyRowsError:
                continue
            if broken:
                binding = broken[0]
                atoms = [negate(substitute(literal, binding)) for literal in fluents]
                lines = [
                    f"the goal needs {listed(atoms, task.objects)}, against an invariant:",
                    clause_text(clause, task.objects, task.types),
                ]
                return Proof(lines, _check(task, invariant, clause, binding))
    return None


def _goal_tables(task: Task) -> dict[str, Table]:
    """For each predicate, the atoms that the goal demands outright."""
    rows: dict[str, list[Row]] = {name: [] for name in task.initial}
    for part in conjuncts(task.goal):
        if isinstance(part, Literal) and part.positive and part.predicate in rows:
            row = ground_row(part.terms)
            assert row is not None
            rows[part.predicate].append(row)
    return {name: Relation.of(task.arities[name], rows[name]).rows for name in rows}


def _check(task: Task, invariant: Invariant, clause: Clause, binding: Mapping[str, int]) -> Check:
    """The simulator confirms that the instance excludes the goal, and the prover that it holds."""
    # The prover's imports would slow every run that has no use for it.
    from qbfc.proving.induction import OUT_OF_BUDGET, Induction, holds_initially

    if not excludes_goal(task, clause, binding):
        return Check.FAILED
    if invariant.is_supplied:
        # The prover itself has admitted it, so asking again would be no second opinion.
        return Check.NOT_MADE
    # Our own invariants were found by their syntax. They may rest on each other.
    claims = [claim for claim in task.facts.invariants if holds_initially(claim, task)]
    if invariant not in claims:
        return Check.FAILED
    failures = Induction(lower_task(task), [], claims).failures()
    if invariant not in failures:
        return Check.PASSED
    return Check.NOT_MADE if OUT_OF_BUDGET in failures.values() else Check.FAILED


# No plan, since h² shows that the goal needs two atoms which never hold together.
#
# The pass `ground-mutexes` has made the proof. What is left to do here is to explain it.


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
    return checked_proof(lines, task, ground.reachable_states())


# No plan, by counting: a weighted sum of literals that no action raises, but the goal exceeds.
#
# This settles pigeonhole arguments, which neither SAT solvers nor BDDs can make at any size.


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
    claim = ground.reachable_states()
    if claim is not None:
        claim = claim._replace(weights=weights)
    lines = _reason(goal, weights, potentials, ground.program.objects)
    return checked_proof(lines, ground.task, claim)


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
