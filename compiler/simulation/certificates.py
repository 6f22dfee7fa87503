"""Checks a proof that there is no plan: it holds at first, steps keep it, and it bars the goal."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from qbfc.ir.formula import FALSE, Literal
from qbfc.ir.lifted import Task
from qbfc.simulation.ground_steps import Grounder, GroundStep, TooLargeToCheck
from qbfc.simulation.state_sets import StateSet, is_closed_without_goal


class Certificate(NamedTuple):
    """What is claimed of every reachable state."""

    ever_true: Collection[Literal]
    """No other atom holds."""
    always_true: Collection[Literal]
    cliques: Sequence[Sequence[Literal]] = ()
    """At most one atom of each holds."""
    weights: Mapping[Literal, int] = {}
    """The literals that hold weigh no more than they did at first."""
    states: StateSet | None = None


def check(task: Task, certificate: Certificate) -> bool | None:
    """Whether it shows that the task has no plan. None if that is too much work to tell."""
    try:
        return None if task.axioms else _Check(task, certificate).passes()
    except TooLargeToCheck:
        return None


class _Check:
    def __init__(self, task: Task, certificate: Certificate) -> None:
        self._task, self._claim = task, certificate
        self._initial = {
            Literal(name, row) for name, own in task.initial.items() for row in own.tuples
        }
        self._rivals: dict[Literal, set[Literal]] = defaultdict(set)
        for clique in certificate.cliques:
            for atom in clique:
                self._rivals[atom].update(other for other in clique if other != atom)

    def passes(self) -> bool:
        claim, initial = self._claim, self._initial
        holds_at_first = initial.issuperset(claim.always_true) and initial.issubset(claim.ever_true)
        if not holds_at_first or any(self._rivals[atom] & initial for atom in initial):
            return False
        grounder = Grounder(self._task, claim.ever_true, claim.always_true)
        steps = [step for step in grounder.steps() if self._can_run(step)]
        if not all(self._keeps_atoms(step) and self._gain(step) <= 0 for step in steps):
            return False
        goal = GroundStep(grounder.ground(self._task.goal, {}), {})
        if not self._can_run(goal) or self._outweighs_start(goal):
            return True
        return claim.states is not None and is_closed_without_goal(
            claim.states, initial, steps, goal.precondition, self._rivals, claim.ever_true
        )

    def _can_run(self, step: GroundStep) -> bool:
        required = step.required
        return step.precondition != FALSE and all(
            self._rivals[x].isdisjoint(required) for x in required
        )

    def _keeps_atoms(self, step: GroundStep) -> bool:
        claim = self._claim
        adds = {literal for literal in step.effects if literal.positive}
        deletes = {x: x._replace(positive=True) for x in step.effects if not x.positive}
        if not all(atom in claim.ever_true for atom in adds):
            return False
        if any(atom in claim.always_true and not step.surely(atom) for atom in deletes.values()):
            return False
        false_after = {atom for literal, atom in deletes.items() if step.surely(literal)}
        false_after = false_after.union(*(self._rivals[x] for x in step.required)) - adds
        return all(self._rivals[atom] <= false_after for atom in adds)

    def _gain(self, step: GroundStep) -> int:
        """At least what the step adds to the weight."""
        weights, required, gain = self._claim.weights, step.required, 0
        for literal in step.effects if weights else ():
            opposite = literal._replace(positive=not literal.positive)
            is_overridden = not literal.positive and step.surely(opposite)
            is_settled = literal.positive and literal in self._claim.always_true
            if literal not in required and not is_overridden and not is_settled:
                gain += weights.get(literal, 0)
            is_sure = step.surely(literal) and (literal.positive or opposite not in step.effects)
            if is_sure and opposite in required:
                gain -= weights.get(opposite, 0)
        return gain

    def _outweighs_start(self, goal: GroundStep) -> bool:
        weights = self._claim.weights
        at_first = (x for x in weights if (Literal(*x[:2]) in self._initial) == x.positive)
        needed = sum(weights.get(literal, 0) for literal in set(goal.required))
        return min(weights.values(), default=0) >= 0 and needed > sum(
            map(weights.__getitem__, at_first)
        )
