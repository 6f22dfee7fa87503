"""No plan, since the goal contradicts an invariant. Nothing is grounded.

An invariant holds in every reachable state. Take an instance of it whose fluent literals are all
negative, and whose other parts are false. If the goal demands all of those atoms, then the instance
is false in every goal state, and so no goal state is reachable.
"""

from collections.abc import Mapping

from qbfc.analysis.invariants.instances import open_instances
from qbfc.analysis.relations.joins import TooManyRowsError
from qbfc.ir.clauses import clauses_of
from qbfc.ir.formula import Literal, conjuncts, ground_row, negate, substitute
from qbfc.ir.invariants import Clause, Invariant
from qbfc.ir.lifted import Task
from qbfc.ir.pddl_text import clause_text, listed
from qbfc.ir.relation import Relation, Row, Table
from qbfc.lowering.to_constraints import lower_task
from qbfc.search import tuning
from qbfc.search.proofs.proof import Check, Proof
from qbfc.simulation.invariant_instances import excludes_goal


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
