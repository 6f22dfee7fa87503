"""Chooses a goal whose shortest plan has a wanted length, or which has no plan.

All reachable nodes of the search space are known, each with its depth. A goal is a conjunction, and
each conjunct narrows the set of nodes where it holds. So conjuncts are added until no node that is
too near remains, and then those that turn out redundant are dropped.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from math import inf
from typing import Generic, NamedTuple, TypeAlias

from qbfc.testing.brute_force.semantics import Condition, State
from qbfc.testing.brute_force.state_space import Belief, BeliefSpace, Node, SearchSpace
from qbfc.testing.model import And, Atom, Formula, Not, negate
from qbfc.testing.random_tasks.draft import Draft

NodeSet: TypeAlias = int
"""A set of reachable nodes has one bit for each, in the order in which they were found."""

_CONFLICT_TRIES = 3
"""The search for conjuncts that exclude each other is greedy, so it gets this many tries."""


class Conjunct(NamedTuple):
    """A possible part of the goal, with the reachable nodes at which it holds."""

    formula: Formula
    nodes: NodeSet


class GoalChooser(Generic[Node]):
    """Draws goals for a draft. `depths` has every reachable node, with its distance."""

    def __init__(self, draft: Draft, space: SearchSpace[Node], depths: Mapping[Node, int]) -> None:
        self._draft = draft
        self._space = space
        self._depths = depths
        self._all_nodes: NodeSet = (1 << len(depths)) - 1
        self._nodes_of: dict[Condition, NodeSet] = {}
        self._varying_atoms = self._find_varying_atoms()

    def at_depth(self, length: int) -> Formula | None:
        """Draw a goal that holds at some node of this depth, and at none nearer.

        Any two states differ in a literal, so for a classical task this never fails. Two beliefs
        need not differ in what is known, and then the answer may be None.
        """
        nearer = self._nodes_where(lambda node: self._depths[node] < length)
        targets = self._nodes_where(lambda node: self._depths[node] == length)
        # From here on, `targets` and `too_near` keep only the nodes where all chosen parts hold.
        too_near = nearer
        chosen = []
        for conjunct in self._candidates():
            keeps_a_target = targets & conjunct.nodes
            is_useful = length == 0 or too_near & ~conjunct.nodes
            if keeps_a_target and is_useful:
                chosen.append(conjunct)
                targets &= conjunct.nodes
                too_near &= conjunct.nodes
                if not too_near:
                    break
        if too_near:
            return None
        first_target = targets & -targets  # The lowest bit.
        return self._goal_of(_without_redundant(chosen, nearer), must_hold_at=first_target)

    def out_of_reach(self) -> Formula | None:
        """Draw a goal that has no plan. Mostly, each of its conjuncts alone has one."""
        draft = self._draft
        if draft.chance(0.85):
            for _ in range(_CONFLICT_TRIES):
                conflict = self._find_conflict()
                if conflict is not None:
                    return self._goal_of(conflict)
        conjuncts = self._all_conjuncts()
        atom = draft.rng.choice(draft.ground_atoms())
        for conjunct in conjuncts:
            if not conjunct.nodes:
                return self._goal_of([conjunct.formula])
        contradiction = And((atom, Not(atom)))
        return self._goal_of([contradiction])

    def _find_conflict(self) -> list[Formula] | None:
        """Look for conjuncts that each hold somewhere, but nowhere all together."""
        chosen: list[Conjunct] = []
        remaining = self._all_nodes
        for conjunct in self._candidates():
            # A formula beside its own negation would be refuted without any search.
            is_trivial = any(negate(conjunct.formula) == other.formula for other in chosen)
            if conjunct.nodes and remaining & ~conjunct.nodes and not is_trivial:
                chosen.append(conjunct)
                remaining &= conjunct.nodes
                if not remaining:
                    return _without_redundant(chosen, self._all_nodes)
        return None

    def _goal_of(self, formulas: list[Formula], must_hold_at: NodeSet = 0) -> Formula:
        """Conjoin the formulas, and sometimes one more that does not change the answer."""
        draft = self._draft
        if draft.chance(0.2):
            formulas = [*formulas, self._formula_that_holds_at(must_hold_at)]
        if len(formulas) == 1 and draft.chance(0.5):
            return formulas[0]
        return And(tuple(draft.shuffled(formulas)))

    def _formula_that_holds_at(self, nodes: NodeSet) -> Formula:
        for conjunct in self._all_conjuncts():
            if conjunct.nodes & nodes == nodes:
                return conjunct.formula
        return And()

    def _candidates(self) -> Iterator[Conjunct]:
        """The flavour's candidates, the varying atoms and their negations, mostly in that order."""
        draft = self._draft
        preferred = draft.shuffled(draft.goal_candidates) if draft.chance(0.85) else []
        literals: list[Formula] = [*draft.shuffled(self._varying_atoms)]
        literals += [Not(atom) for atom in draft.shuffled(self._varying_atoms)]
        if draft.chance(0.3):
            literals = draft.shuffled(literals)
        return map(self._conjunct, preferred + literals)

    def _all_conjuncts(self) -> Iterator[Conjunct]:
        """The flavour's candidates and all literals, static ones and an equality too, shuffled."""
        draft = self._draft
        atoms = draft.ground_atoms()
        if draft.universe.objects:
            atoms.append(draft.equality(list(draft.universe.objects)))
        formulas = [*atoms, *map(Not, atoms), *draft.goal_candidates]
        return map(self._conjunct, draft.shuffled(formulas))

    def _find_varying_atoms(self) -> list[Atom]:
        """The atoms that are true in some reachable state and false in another."""
        ever_true = ever_false = 0
        for node in self._depths:
            for state in self._space.states(node):
                ever_true |= state
                ever_false |= ~state
        return self._space.semantics.atoms(ever_true & ever_false)

    def _conjunct(self, formula: Formula) -> Conjunct:
        condition = self._space.semantics.condition(formula, {})
        if condition not in self._nodes_of:
            self._nodes_of[condition] = self._nodes_where(partial(self._space.holds, condition))
        return Conjunct(formula, self._nodes_of[condition])

    def _nodes_where(self, test: Callable[[Node], bool]) -> NodeSet:
        return sum(1 << position for position, node in enumerate(self._depths) if test(node))


def _without_redundant(conjuncts: list[Conjunct], excluded: NodeSet) -> list[Formula]:
    """Drop conjuncts as long as the rest still hold together at no excluded node.

    The last chosen go first, so that the flavour's candidates tend to stay. Where no node is
    excluded, all stay, since the goal would else be empty.
    """
    kept = conjuncts
    if excluded:
        for conjunct in reversed(conjuncts):
            others = [other for other in kept if other is not conjunct]
            admitted = excluded
            for other in others:
                admitted &= other.nodes
            if not admitted:
                kept = others
    return [conjunct.formula for conjunct in kept]


# Chooses goals for a conformant task, and prefers those that the uncertainty makes harder.
#
# A planner that overlooks an initial state or an outcome is caught only by such a goal. To tell
# them, each initial state is also searched alone, and as if the planner could pick the outcomes.


_GOAL_TRIES = 6
"""This many goals are drawn in search of a harder one. A goal costs less than a new draft."""
_EASY_SHARE = 0.15
"""A draft with no harder goal is kept with this probability, since such tasks occur too."""
_MAX_STATES_PER_WORLD = 100
"""The search from one initial state ends at this many states. It only steers a preference."""


class ConformantGoalChooser(GoalChooser[Belief]):
    """Draws goals over beliefs. It answers None where it would rather have another draft."""

    def __init__(self, draft: Draft, space: BeliefSpace, depths: Mapping[Belief, int]) -> None:
        super().__init__(draft, space, depths)
        self._worlds = [_distances_from(state, space) for state in space.semantics.initial_states]

    def at_depth(self, length: int) -> Formula | None:
        """Draw a goal of this depth, which each world alone mostly reaches sooner."""
        easy_goal = None
        for _ in range(_GOAL_TRIES):
            goal = super().at_depth(length)
            if goal is None:
                continue
            # A goal so near is no nearer for all the worlds alone.
            if length <= 1 or self._longest_plan_of_one_world(goal) < length:
                return goal
            easy_goal = goal
        return easy_goal if self._draft.chance(_EASY_SHARE) else None

    def out_of_reach(self) -> Formula | None:
        """Draw a goal that has no plan, though mostly each world alone has one."""
        for _ in range(_GOAL_TRIES):
            goal = super().out_of_reach()
            if goal is not None and self._longest_plan_of_one_world(goal) < inf:
                return goal
        for conjunct in self._candidates():
            is_never_known = not conjunct.nodes
            if is_never_known and self._longest_plan_of_one_world(conjunct.formula) < inf:
                return self._goal_of([conjunct.formula])
        return goal if self._draft.chance(_EASY_SHARE) else None

    def _longest_plan_of_one_world(self, goal: Formula) -> float:
        """The most steps that an initial state alone needs, or infinity if one found no plan."""
        condition = self._space.semantics.condition(goal, {})
        lengths = []
        for distances in self._worlds:
            reached = (length for state, length in distances.items() if condition.holds(state))
            lengths.append(next(reached, inf))
        return max(lengths)


def _distances_from(start: State, space: BeliefSpace) -> dict[State, int]:
    """The states near `start` under the luckiest outcomes, with their distances, nearest first."""
    distances = {start: 0}
    queue = deque([start])
    while queue and len(distances) < _MAX_STATES_PER_WORLD:
        state = queue.popleft()
        for successors in space.outcomes(state).values():
            for successor in sorted(successors):
                if successor not in distances:
                    distances[successor] = distances[state] + 1
                    queue.append(successor)
    return distances
