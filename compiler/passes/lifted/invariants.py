"""The `invariants` pass, which records what holds in every reachable state.

It changes no action, so it keeps every plan. Mutex groups are found and proved in
`analysis/invariants/`. Symmetric relations are proved here. Clauses are only guessed, and the
pipeline drops each one that induction does not prove.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from qbfc.analysis.invariants.clause_guesses import at_least_one, implications
from qbfc.analysis.invariants.mutex_groups import mutex_groups
from qbfc.ir.invariants import Clause, Invariant, MutexGroup, ProofStatus
from qbfc.ir.lifted import Effect, Task
from qbfc.ir.relation import Relation
from qbfc.passes.base import Assumes, Keeps, LiftedPass


@dataclass(frozen=True)
class Invariants(LiftedPass):
    """Prove mutex groups and symmetric relations on the schemas, without grounding.

    The search for groups stops once it has examined `budget` effects. Up to `guesses` more
    clauses go to the prover: implications, and those that make a group an exactly-one group.
    """

    name = "invariants"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.ONE_WORLD

    budget: int = 5000
    guesses: int = 0

    def run(self, task: Task) -> Task:
        symmetric = _symmetric_predicates(task)
        groups = mutex_groups(task, symmetric, self.budget)
        guesses = [
            Invariant(clause, standing=ProofStatus.GUESSED, is_supplied=False)
            for clause in islice(_guessed_clauses(task, groups), self.guesses)
        ]
        if not symmetric and not groups and not guesses:
            return task
        known = task.facts
        facts = replace(
            known,
            symmetric=known.symmetric | symmetric,
            mutex_groups=(*known.mutex_groups, *groups),
            invariants=(*known.invariants, *guesses),
        )
        return replace(task, facts=facts)


def _symmetric_predicates(task: Task) -> frozenset[str]:
    """Return the binary predicates that start symmetric, and whose effects all have mirror images.

    An action then changes p(x, y) and p(y, x) together, so they stay symmetric by induction.
    """
    names = {
        name
        for name, initial in task.initial.items()
        if initial.arity == 2 and Relation(initial.rows[:, ::-1]) == initial
    }
    for action in task.actions:
        effects = {effect for effect in action.effects if effect.literal.predicate in names}
        for effect in effects:
            mirrored = effect.literal._replace(terms=effect.literal.terms[::-1])
            if Effect(mirrored, effect.condition, effect.variables) not in effects:
                names.discard(effect.literal.predicate)
    return frozenset(names)


def _guessed_clauses(task: Task, groups: Sequence[MutexGroup]) -> Iterator[Clause]:
    for group in groups:
        clause = at_least_one(task, group)
        if clause is not None:
            yield clause
    yield from implications(task, groups)
