"""The states that respect all mutexes, with which a search from the goal is pruned.

A goal leaves most atoms free, so most states that lead to it are unreachable, and have two atoms
that exclude each other. No plan passes through such a state, so it may be dropped (Torralba and
Alcázar, "Constrained Symbolic Search: On Mutexes, BDD Minimization and More", 2013).
"""

from collections import defaultdict

from qbfc.backends.bdd.effort import Building
from qbfc.backends.bdd.states import States, StateSpace
from qbfc.backends.bdd.variables import MutexGroups
from qbfc.ir.formula import Literal

_MAX_FILTER_NODES = 20_000
"""BDD nodes of one filter. A single BDD for all mutexes can be exponentially large."""
_RIVALS_PER_OPERATION = 10
"""Atoms. Joining them from the bottom up is so cheap that this many count as one operation."""


class MutexFilter:
    """Removes the states that break a mutex. Its BDDs are built when they are first needed."""

    def __init__(self, space: StateSpace, groups: MutexGroups) -> None:
        self._space = space
        self._groups = groups
        self._filters: list[States] | None = None
        """Sets of states. Those that respect all mutexes are their intersection."""

    def apply(self, states: States) -> Building[States]:
        if self._filters is None:
            self._filters = yield from self._build()
        for allowed in self._filters:
            states &= allowed
            yield self._space.effort()
        return states

    def _build(self) -> Building[list[States]]:
        space = self._space
        rivals = self._rivals()
        filters = [space.true]
        for variable in reversed(range(len(space.variables))):
            # Spare codes stand for no value.
            allowed = space.any(space.codes[variable])
            for atom in space.variables[variable].atoms:
                places = sorted((space.places[rival] for rival in rivals[atom]), reverse=True)
                # Each pair is stated once, at the upper of its two variables.
                below = [place for place in places if place.variable > variable]
                has_rival = space.any(space.codes[other][code] for other, code in below)
                allowed &= ~(space.with_atom(atom) & has_rival)
                yield space.effort(operations=1 + len(places) // _RIVALS_PER_OPERATION)
            merged = filters[-1] & allowed
            if merged.node_count() <= _MAX_FILTER_NODES:
                filters[-1] = merged
            else:
                filters.append(allowed)
        return filters

    def _rivals(self) -> dict[Literal, set[Literal]]:
        """Map each atom of the space to those that share a group with it, itself included."""
        rivals: dict[Literal, set[Literal]] = defaultdict(set)
        for group in self._groups:
            in_space = [atom for atom in group if atom in self._space.places]
            for atom in in_space:
                rivals[atom].update(in_space)
        return rivals
