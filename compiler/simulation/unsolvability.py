"""Checks a proof that a task has no plan.

The proof is a claim about every reachable state, and is checked by induction. The claim must hold
in the initial state, and every ground action must keep it. If no goal state then
agrees with the claim, none is reachable. The idea is that of Eriksson, Röger and Helmert (2017).

Each test errs only towards refusing: it may turn down a true claim, but never accepts a false one.
Certificates store such claims, so a later release must accept all that this one does.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from qbfc.ir.formula import FALSE, Literal, bind_leaf, conjuncts
from qbfc.ir.invariants import Clause
from qbfc.ir.lifted import Task
from qbfc.simulation.ground_steps import Grounder, GroundStep, TooLargeToCheck
from qbfc.simulation.state_sets import StateSet, StateSetChecker

CERTIFICATE_EFFORT = 40
"""A certificate is worth a longer check than one that holds up an answer."""


class ReachableStates(NamedTuple):
    """What is claimed of every reachable state."""

    ever_true: Collection[Literal]
    """It has no atoms but these."""
    always_true: Collection[Literal]
    """It has all of these atoms."""
    cliques: Sequence[Sequence[Literal]] = ()
    """It has at most one atom of each clique."""
    weights: Mapping[Literal, int] = {}
    """The literals that hold in it weigh no more than those that hold in the initial state."""
    states: StateSet | None = None
    """It is in this set."""


def check(task: Task, claim: ReachableStates, effort: int = 1) -> bool | None:
    """Tell whether the claim shows that the task has no plan.

    Returns None if the check would be too much work. `effort` multiplies how much that is.
    """
    try:
        return _Checker(task, claim, effort).passes()
    except (TooLargeToCheck, RecursionError):
        return None


class _Checker:
    """The induction for one claim."""

    def __init__(self, task: Task, claim: ReachableStates, effort: int) -> None:
        self._task = task
        self._claim = claim
        self._effort = effort
        self._initial = {
            Literal(name, row) for name, relation in task.initial.items() for row in relation.tuples
        }
        self._mutexes: dict[Literal, set[Literal]] = defaultdict(set)
        """For each atom, the atoms that are claimed never to hold with it."""
        for clique in claim.cliques:
            for atom in clique:
                self._mutexes[atom].update(other for other in clique if other != atom)

    def passes(self) -> bool:
        claim = self._claim
        if not self._holds_initially():
            return False
        grounder = Grounder(self._task, claim.ever_true, claim.always_true, self._effort)
        steps = [step for step in grounder.steps() if self._can_run(step)]
        if not all(map(self._keeps_claim, steps)):
            return False

        # All of the claim but its set of states is proved now, and that may be enough.
        goal = GroundStep(precondition=grounder.ground(self._task.goal, {}), effects={})
        if not self._can_run(goal) or self._outweighs_initial_state(goal.required):
            return True
        if claim.states is None:
            return False
        states = StateSetChecker(claim.states, self._mutexes, claim.ever_true, self._effort)
        return states.is_inductive(self._initial, steps) and states.excludes(goal.precondition)

    def _holds_initially(self) -> bool:
        initial = self._initial
        return (
            initial.issuperset(self._claim.always_true)
            and initial.issubset(self._claim.ever_true)
            and all(self._mutexes[atom].isdisjoint(initial) for atom in initial)
        )

    def _can_run(self, step: GroundStep) -> bool:
        """Tell whether the precondition may hold: it is not false, and needs no mutex pair."""
        if step.precondition == FALSE:
            return False
        required = step.required
        return all(self._mutexes[literal].isdisjoint(required) for literal in required)

    def _keeps_claim(self, step: GroundStep) -> bool:
        """Tell whether all of the claim but its set of states still holds after the step."""
        claim = self._claim
        adds = {literal for literal in step.effects if literal.positive}
        deletes = {literal.atom for literal in step.effects if not literal.positive}
        if any(atom not in claim.ever_true for atom in adds):
            return False
        # An atom that is both deleted and added stays true.
        if any(atom in claim.always_true and not step.always_makes(atom) for atom in deletes):
            return False

        # Whatever is mutex with an added atom must be false afterwards. It is, if the step does
        # not add it, and either deletes it or requires an atom that rules it out.
        false_after = {atom for atom in deletes if step.always_makes(atom.negated)}
        for literal in step.required:
            false_after |= self._mutexes[literal]
        false_after -= adds
        if not all(self._mutexes[atom] <= false_after for atom in adds):
            return False

        return not claim.weights or self._most_weight_gained(step) <= 0

    def _most_weight_gained(self, step: GroundStep) -> int:
        """Bound what the step adds to a state's weight: all it may gain, less all it must lose."""
        weights = self._claim.weights
        required = step.required
        gain = 0
        for literal in step.effects:
            opposite = literal.negated
            if literal.positive:
                may_be_new = literal not in self._claim.always_true
                surely_holds_after = step.always_makes(literal)
            else:
                # An add of the same atom wins over this delete.
                may_be_new = not step.always_makes(opposite)
                surely_holds_after = step.always_makes(literal) and opposite not in step.effects
            if may_be_new and literal not in required:
                gain += weights.get(literal, 0)
            if surely_holds_after and opposite in required:
                gain -= weights.get(opposite, 0)
        return gain

    def _outweighs_initial_state(self, literals: Sequence[Literal]) -> bool:
        """Tell whether every state with these literals weighs more than the initial one."""
        weights = self._claim.weights
        # Both this bound and that on a step's gain hold only for weights that are not negative.
        if any(weight < 0 for weight in weights.values()):
            return False
        initial_weight = sum(
            weight
            for literal, weight in weights.items()
            if (literal.atom in self._initial) == literal.positive
        )
        return sum(weights.get(literal, 0) for literal in set(literals)) > initial_weight


# Checks that an instance of an invariant is false in every goal state.
#
# The invariant holds in every reachable state, so no goal state is then reachable. Proving the
# invariant itself is the job of `qbfc.proving`.


def excludes_goal(task: Task, clause: Clause, binding: Mapping[str, int]) -> bool:
    """Tell whether the binding gives an instance of the clause whose every part the goal denies."""
    for variable in clause.variables:
        if binding.get(variable.name) not in variable.domain:
            return False
    demanded = set(conjuncts(task.goal))
    for part in clause.parts:
        ground = bind_leaf(part, binding)
        if not isinstance(ground, Literal):
            is_false = ground == FALSE
        elif ground.predicate in task.static_predicates:
            is_false = (ground.terms in task.initial[ground.predicate].tuples) != ground.positive
        else:
            is_false = ground.negated in demanded
        if not is_false:
            return False
    return True
