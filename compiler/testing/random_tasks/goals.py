"""Chooses a goal, given all reachable states, so that its shortest plan has a wanted length."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import and_, or_

from qbfc.testing.brute_force.conditions import State
from qbfc.testing.brute_force.semantics import Semantics
from qbfc.testing.model import And, Formula, Not, negate
from qbfc.testing.random_tasks.draft import Draft

_TRIES_AT_A_CONFLICT = 3

Part = tuple[Formula, int]
"""A conjunct of the goal and the states in which it holds, as a bit for each."""


class GoalChooser:
    def __init__(self, draft: Draft, semantics: Semantics, depths: dict[State, int]) -> None:
        self._draft = draft
        self._semantics = semantics
        self._depths = depths
        self._everywhere = (1 << len(depths)) - 1

    def at_depth(self, length: int) -> Formula:
        """A goal that holds in a state at this depth, and in none nearer."""
        nearer = self._mask([depth < length for depth in self._depths.values()])
        layer = self._mask([depth == length for depth in self._depths.values()])
        parts: list[Part] = []
        states = nearer | layer
        # Any two states differ in a literal, so the candidates do not run out too early.
        for formula, holds in self._candidates():
            if states & holds & layer and (states & nearer & ~holds or not nearer):
                parts.append((formula, holds))
                states &= holds
                if not states & nearer:
                    break
        return self._padded(self._needed(parts, nearer), states & -states)

    def out_of_reach(self) -> Formula:
        """A goal with no plan. Where possible, each of its parts alone has one."""
        for _ in range(_TRIES_AT_A_CONFLICT if self._draft.chance(0.85) else 0):
            parts: list[Part] = []
            states = self._everywhere
            for formula, holds in self._candidates():
                is_blatant = any(negate(formula) == chosen for chosen, _ in parts)
                if holds and states & ~holds and not is_blatant:
                    parts.append((formula, holds))
                    states &= holds
                    if not states:
                        return self._padded(self._needed(parts, self._everywhere), 0)
        unreachable = (part for part in self._any_parts() if not part[1])
        anything = self._draft.rng.choice(self._draft.ground_atoms())
        return self._padded([next(unreachable, (And((anything, Not(anything))), 0))], 0)

    def _candidates(self) -> Iterator[Part]:
        """The flavour's own ideas first, then the atoms that vary, then their negations."""
        draft = self._draft
        varying = self._semantics.atoms(reduce(or_, self._depths) & ~reduce(and_, self._depths))
        ideas = draft.shuffled(draft.goal_ideas) if draft.chance(0.85) else []
        literals: list[Formula] = [*draft.shuffled(varying), *map(Not, draft.shuffled(varying))]
        return map(
            self._part, ideas + (draft.shuffled(literals) if draft.chance(0.3) else literals)
        )

    def _any_parts(self) -> Iterator[Part]:
        """Literals of all kinds, static ones and equalities too."""
        draft = self._draft
        atoms = draft.ground_atoms()
        objects = list(draft.universe.objects)
        equalities = [draft.equality(objects)] if objects else []
        formulas: list[Formula] = [*atoms, *equalities, *map(Not, atoms + equalities)]
        formulas += draft.goal_ideas
        return map(self._part, draft.shuffled(formulas))

    def _needed(self, parts: list[Part], excluded: int) -> list[Part]:
        """Drop the parts that the others make redundant, the flavour's ideas last."""
        for part in reversed(parts if excluded else []):
            others = [other for other in parts if other is not part]
            if not reduce(and_, (holds for _, holds in others), excluded):
                parts = others
        return parts

    def _padded(self, parts: list[Part], witness: int) -> Formula:
        """Sometimes add a part that does not change the answer."""
        formulas = [formula for formula, _ in parts]
        if self._draft.chance(0.2):
            harmless = (f for f, holds in self._any_parts() if holds & witness == witness)
            formulas.append(next(harmless, And()))
        if len(formulas) == 1 and self._draft.chance(0.5):
            return formulas[0]
        return And(tuple(self._draft.shuffled(formulas)))

    def _part(self, formula: Formula) -> Part:
        condition = self._semantics.condition(formula, {})
        return formula, self._mask(list(map(condition.holds, self._depths)))

    @staticmethod
    def _mask(flags: Sequence[bool]) -> int:
        return sum(1 << place for place, flag in enumerate(flags) if flag)
