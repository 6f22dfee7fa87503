"""Disjoint action landmarks of a ground program, by LM-cut.

A landmark is a set of actions of which every plan takes one. LM-cut works on the delete relaxation,
where every action costs 1 at first. It repeats these steps:

1. Keep only each action's *supporter*: the precondition that is dearest to reach, by h-max.
2. The *goal zone* is the atoms from which free actions lead to the goal.
3. The *cut* is the actions that lead into the zone from what can be reached outside it. Every plan
   has to enter the zone, so the cut is a landmark.
4. Make the cut's actions free. No cut has a free action, so the cuts are disjoint.

See Helmert and Domshlak, "Landmarks, critical paths and abstractions: what's the difference
anyway?" (2009).
"""

from collections import deque
from collections.abc import Iterator
from itertools import cycle, islice
from typing import TypeAlias

from qbfc.analysis.strips import ActionNumber, AtomNumber, Strips, strips_of
from qbfc.ir.constraints import Guard, Landmark, Program
from qbfc.ir.formula import TRUE

_Supporters: TypeAlias = list[AtomNumber | None]
"""The supporter of each action, or None if the action cannot be reached."""

_TIE_BREAKINGS = ((False, False), (True, True), (False, True), (True, False))
"""Whether to reverse the atoms, and the actions. The order of work decides between equally dear
preconditions, and so the cuts."""


def cut_families(program: Program, families: int, budget: int) -> Iterator[list[Landmark]]:
    """Yield families of disjoint landmarks, each found by breaking ties in another way.

    `budget` bounds the looks at actions. An empty landmark means that there is no plan.
    """
    strips = strips_of(program)
    cuts_left = budget // max(1, len(strips.requires))
    for reverse_atoms, reverse_actions in islice(cycle(_TIE_BREAKINGS), max(families, 0)):
        lm_cut = _LmCut(strips, reverse_atoms, reverse_actions)
        family: list[Landmark] = []
        while cuts_left:
            cut = lm_cut.next_cut()
            if cut is None:
                break
            if not cut:
                empty_landmark: Landmark = ()
                yield [empty_landmark]
                return
            family.append(((cut, TRUE),))
            cuts_left -= 1
        yield family


class _LmCut:
    """One run of LM-cut.

    The task gets two more atoms. The start atom is true, and is required by the actions that
    require nothing else. The goal atom is added by one more action, which requires the goal.
    """

    def __init__(self, strips: Strips, reverse_atoms: bool, reverse_actions: bool) -> None:
        start_atom = len(strips.atoms)
        self._goal_atom = start_atom + 1
        self._goal_action = len(strips.adds)
        self._initial = [start_atom, *strips.initial]
        self._requires = [set(atoms) or {start_atom} for atoms in (*strips.requires, strips.goal)]
        self._adds = [*strips.adds, [self._goal_atom]]
        self._is_free = [False] * len(self._adds)
        self._is_free[self._goal_action] = True

        actions = list(range(len(self._adds)))
        if reverse_actions:
            actions.reverse()
        if reverse_atoms:
            self._initial.reverse()
        self._required_by: list[list[ActionNumber]] = [[] for _ in range(self._goal_atom + 1)]
        self._added_by: list[list[ActionNumber]] = [[] for _ in range(self._goal_atom + 1)]
        for action in actions:
            for atom in self._requires[action]:
                self._required_by[atom].append(action)
            for atom in self._adds[action]:
                self._added_by[atom].append(action)

    def next_cut(self) -> Guard | None:
        """Return the next landmark, which is empty if there is no plan, or None after the last."""
        supporters = self._supporters()
        if supporters[self._goal_action] is None:
            return frozenset()
        goal_zone = self._goal_zone(supporters)
        if not goal_zone.isdisjoint(self._initial):
            return None  # Free actions alone now reach the goal.
        cut = self._actions_entering(goal_zone, supporters)
        for action in cut:
            self._is_free[action] = True
        return frozenset(cut)

    def _supporters(self) -> _Supporters:
        """Reach the atoms in the order of their h-max cost. An action's last is its supporter."""
        missing_preconditions = [len(atoms) for atoms in self._requires]
        supporters: _Supporters = [None] * len(self._requires)
        is_reached = [False] * len(self._required_by)
        # Actions cost 0 or 1, so two queues do for a priority queue.
        at_this_cost = deque(self._initial)
        at_next_cost: deque[AtomNumber] = deque()
        while at_this_cost:
            atom = at_this_cost.popleft()
            if not is_reached[atom]:
                is_reached[atom] = True
                for action in self._required_by[atom]:
                    missing_preconditions[action] -= 1
                    if missing_preconditions[action] == 0:
                        supporters[action] = atom
                        queue = at_this_cost if self._is_free[action] else at_next_cost
                        queue.extend(self._adds[action])
            if not at_this_cost:
                at_this_cost, at_next_cost = at_next_cost, at_this_cost
        return supporters

    def _goal_zone(self, supporters: _Supporters) -> set[AtomNumber]:
        zone = {self._goal_atom}
        pending = [self._goal_atom]
        while pending:
            for action in self._added_by[pending.pop()]:
                supporter = supporters[action]
                if self._is_free[action] and supporter is not None and supporter not in zone:
                    zone.add(supporter)
                    pending.append(supporter)
        return zone

    def _actions_entering(
        self, zone: set[AtomNumber], supporters: _Supporters
    ) -> set[ActionNumber]:
        """Go forward from the initial state, and stop at each action that adds to the zone."""
        cut = set()
        reached = set(self._initial)
        pending = list(self._initial)
        while pending:
            atom = pending.pop()
            for action in self._required_by[atom]:
                if supporters[action] != atom:
                    continue
                if zone.isdisjoint(self._adds[action]):
                    new_atoms = [added for added in self._adds[action] if added not in reached]
                    reached.update(new_atoms)
                    pending += new_atoms
                else:
                    cut.add(action)
        return cut
