from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, islice

from qbfc.analysis.invariants.clause_guesses import at_least_one, implications
from qbfc.analysis.invariants.mutex_proof import (
    ONLY_INSTANCE,
    Candidate,
    Schema,
    crowded_initially,
    key_of,
)
from qbfc.ir.formula import Domain
from qbfc.ir.invariants import Invariant, MutexGroup, Pattern, ProofStatus
from qbfc.ir.lifted import Effect, Task
from qbfc.ir.relation import Relation
from qbfc.passes.base import Keeps, LiftedPass


@dataclass(frozen=True)
class Invariants(LiftedPass):
    """Prove mutex groups and symmetric relations on the schemas, without grounding.

    The search for groups stops once it has examined `budget` effects. Up to `guesses` more
    clauses go to the prover: implications, and those that make a group an exactly-one group.
    """

    name = "invariants"
    keeps = Keeps.EVERY_PLAN

    budget: int = 5000
    guesses: int = 0

    def run(self, task: Task) -> Task:
        symmetric = frozenset(_symmetric(task))
        groups = list(_Search(task, symmetric).groups(self.budget))
        strongest = tuple(g for g in groups if not any(_implies(other, g) for other in groups))
        clauses = chain(*(at_least_one(task, g) for g in strongest), implications(task, strongest))
        guesses = (
            Invariant(c, "", ProofStatus.GUESSED, False) for c in islice(clauses, self.guesses)
        )
        known = task.facts
        facts = replace(
            known,
            symmetric=known.symmetric | symmetric,
            mutex_groups=(*known.mutex_groups, *strongest),
            invariants=(*known.invariants, *guesses),
        )
        return replace(task, facts=facts)


def _symmetric(task: Task) -> set[str]:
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
    return names


def _implies(strong: MutexGroup, weak: MutexGroup) -> bool:
    return set(weak.patterns) < set(strong.patterns) and all(
        map(frozenset.issubset, weak.domains, strong.domains)
    )


class _Search:
    """Starts from single predicates, and adds to a failing candidate what its action deletes."""

    def __init__(self, task: Task, symmetric: frozenset[str]) -> None:
        self._task = task
        self._schema = cache(lambda number: Schema(task.actions[number], symmetric))
        self._adders: dict[str, set[int]] = defaultdict(set)
        for number, action in enumerate(task.actions):
            for name, _, positive in (effect.literal for effect in action.effects):
                if positive:
                    self._adders[name].add(number)
        self._everything = frozenset(range(len(task.objects)))
        self._queue: deque[Candidate] = deque()
        self._seen: set[frozenset[Pattern]] = set()
        self._examined = 0
        for name, relation in task.initial.items():
            if name not in task.static_predicates:
                every = tuple(range(relation.arity))
                for positions in ((), every, *(every[:p] + every[p + 1 :] for p in every)):
                    self._propose({name: Pattern(name, positions)})

    def groups(self, budget: int) -> Iterator[MutexGroup]:
        while self._queue and self._examined < budget:
            candidate = self._queue.popleft()
            first, *others = candidate.values()
            parameters = len(first.positions)
            is_trivial = not others and parameters == self._task.initial[first.predicate].arity
            proved = self._proved_for(candidate, self._everything if parameters else ONLY_INSTANCE)
            if proved and not is_trivial:
                domains = (proved, *[self._everything] * (parameters - 1))
                yield MutexGroup(tuple(candidate.values()), domains[:parameters])

    def _propose(self, candidate: Candidate) -> None:
        # Candidates that differ only in the order of their parameters are one.
        anchor = candidate[min(candidate)].positions
        order = sorted(range(len(anchor)), key=anchor.__getitem__)
        candidate = {
            name: Pattern(name, tuple(candidate[name].positions[i] for i in order))
            for name in sorted(candidate)
        }
        if (patterns := frozenset(candidate.values())) not in self._seen:
            self._seen.add(patterns)
            self._queue.append(candidate)

    def _proved_for(self, candidate: Candidate, instances: Domain) -> Domain:
        """The values of the first parameter for which the group holds and an action adds to it."""
        instances -= crowded_initially(self._task, candidate)
        added: Domain = frozenset()
        adders = set[int]().union(*(self._adders[name] for name in candidate))
        self._examined += 1
        for schema in map(self._schema, sorted(adders)):
            adds = [add for add in schema.adds if add.literal.predicate in candidate]
            self._examined += len(adds)
            for add in adds:
                touched = schema.instances(add, candidate) & instances
                added |= touched
                if touched and not schema.is_balanced(add, candidate):
                    instances -= touched
                    key = key_of(add.literal, candidate)
                    for name, terms, _ in schema.consumed(add):
                        if name not in candidate and set(key) <= set(terms):
                            self._propose(
                                candidate | {name: Pattern(name, tuple(map(terms.index, key)))}
                            )
            live = [
                add for add in adds if not instances.isdisjoint(schema.instances(add, candidate))
            ]
            instances = instances.difference(*schema.doubled(live, candidate))
            if not instances:
                break
        return instances & added
