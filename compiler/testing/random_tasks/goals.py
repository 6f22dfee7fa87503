"""Chooses a goal whose shortest plan has a wanted length, or which has no plan.

All reachable nodes of the search space are known, each with its depth. A goal is a conjunction, and
each conjunct narrows the set of nodes where it holds. So conjuncts are added until no node that is
too near remains, and then those that turn out redundant are dropped.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Generic, NamedTuple, TypeAlias

from qbfc.testing.brute_force.ground import Condition
from qbfc.testing.brute_force.state_space import Node, SearchSpace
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
