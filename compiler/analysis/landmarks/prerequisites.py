"""What must hold just before a ground literal is made true, and which goals should come first.

Both are orders from Hoffmann, Porteous and Sebastia, "Ordered landmarks in planning" (2004), found
here on the schemas, without grounding. They only guide a search that rules nothing out.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from qbfc.analysis.reachability.achievers import Achievers
from qbfc.analysis.relations.boxes import Box, PossibleAtoms, box_of
from qbfc.ir.components import components
from qbfc.ir.formula import TRUE, Formula, Literal, conjuncts
from qbfc.ir.lifted import Task


class _SomeAtom(NamedTuple):
    """An atom of which only the predicate is known, and a set of objects for each argument."""

    predicate: str
    box: Box


class _Way(NamedTuple):
    """One way to make a literal true: what it requires, and what else it adds and deletes."""

    requires: list[_SomeAtom]
    adds: list[_SomeAtom]
    deletes: list[_SomeAtom]


class Prerequisites:
    """Looks at the ways to achieve literals. The task should come with its mutex groups."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._achievers = Achievers(task)
        self._static = PossibleAtoms({name: task.initial[name] for name in task.static_predicates})
        self._ways_to = cache(lambda literal: list(self._find_ways(literal)))

    def landmarks(self, goals: Iterable[Formula], limit: int) -> dict[Literal, list[Literal]]:
        """Chain back from the goals, through at most `limit` atoms that are no goals.

        Returns for each literal the ground atoms that every way to achieve it requires. A way does
        not count if it requires an atom that is itself only wanted later on.
        """
        # For each landmark: itself, and the atoms on the chain from it to a goal.
        wanted_later: dict[Literal, set[_SomeAtom]] = {}
        for goal in goals:
            if isinstance(goal, Literal):
                wanted_later[goal] = {_as_box(goal)} if goal.positive else set()
        limit += len(wanted_later)
        needs: dict[Literal, list[Literal]] = {}
        pending = deque(wanted_later)
        while pending:
            literal = pending.popleft()
            later = wanted_later[literal]
            ways = [way for way in self._ways_to(literal) if later.isdisjoint(way.requires)]
            needs[literal] = []
            for atom in _required_by_all(ways):
                if atom not in wanted_later and len(wanted_later) < limit:
                    wanted_later[atom] = later | {_as_box(atom)}
                    pending.append(atom)
                if atom in wanted_later:
                    needs[literal].append(atom)
        return needs

    def goal_order(self, goals: Sequence[Formula]) -> dict[int, set[int]]:
        """For each goal, by number, those that cannot be achieved while it holds.

        Those should come first, since it would have to be undone for them. Cycles are left out,
        and each goal is listed after all that should come before it.
        """
        numbers: dict[_SomeAtom, int] = {}
        in_group: dict[Hashable, list[_SomeAtom]] = defaultdict(list)
        for number, goal in enumerate(goals):
            if isinstance(goal, Literal) and goal.positive:
                numbers[_as_box(goal)] = number
                for group in self._groups_of(_as_box(goal)):
                    in_group[group].append(_as_box(goal))

        def undone_by(way: _Way) -> set[int]:
            """The goals that the way deletes, or that are mutex with what it requires or adds."""
            undone = {numbers[atoms] for atoms in way.deletes if atoms in numbers}
            for atoms in (*way.requires, *way.adds):
                for group in self._groups_of(atoms):
                    undone.update(numbers[goal] for goal in in_group[group] if _differ(goal, atoms))
            return undone

        earlier: dict[int, list[int]] = {number: [] for number in range(len(goals))}
        for number, goal in enumerate(goals):
            if isinstance(goal, Literal) and self._ways_to(goal):
                for undone in set.intersection(*map(undone_by, self._ways_to(goal))):
                    earlier[undone].append(number)
        order = {}
        for component in components(earlier):
            for number in component:
                order[number] = set(earlier[number]).difference(component)
        return order

    def _find_ways(self, literal: Literal) -> Iterator[_Way]:
        static = self._task.static_predicates
        for achiever in self._achievers.of(literal, box_of(literal.terms, {})):
            domains = self._static.narrow(achiever.domains, achiever.condition)
            if domains is None or achiever.is_dead:
                continue
            way = _Way(requires=[], adds=[], deletes=[])
            for part in conjuncts(achiever.condition):
                if isinstance(part, Literal) and part.positive and part.predicate not in static:
                    way.requires.append(_SomeAtom(part.predicate, box_of(part.terms, domains)))
            effects = achiever.action.effects if achiever.action else ()
            for effect in effects:
                if effect.condition == TRUE and not effect.variables:
                    name, terms, is_add = effect.literal
                    changes = way.adds if is_add else way.deletes
                    changes.append(_SomeAtom(name, box_of(terms, domains)))
            yield way

    def _groups_of(self, atoms: _SomeAtom) -> Iterator[Hashable]:
        """The instances of mutex groups that surely hold the atom, whichever of the box it is."""
        predicate, box = atoms
        for number, group in enumerate(self._task.facts.mutex_groups):
            for pattern in group.patterns:
                if pattern.predicate == predicate:
                    key = tuple(box[position] for position in pattern.positions)
                    if _is_single(key) and all(map(frozenset.issubset, key, group.domains)):
                        yield number, key


def _required_by_all(ways: Sequence[_Way]) -> Iterator[Literal]:
    """Yield the ground atoms that each of the ways requires."""
    if not ways:
        return
    for atoms in dict.fromkeys(ways[0].requires):
        predicate, box = atoms
        if _is_single(box) and all(atoms in way.requires for way in ways):
            yield Literal(predicate, tuple(min(side) for side in box))


def _as_box(literal: Literal) -> _SomeAtom:
    return _SomeAtom(literal.predicate, box_of(literal.terms, {}))


def _is_single(box: Box) -> bool:
    return all(len(side) == 1 for side in box)


def _differ(first: _SomeAtom, second: _SomeAtom) -> bool:
    """Tell whether the two cannot be the same atom."""
    if first.predicate != second.predicate:
        return True
    return any(map(frozenset.isdisjoint, first.box, second.box))
