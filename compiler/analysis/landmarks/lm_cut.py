"""Disjoint landmarks of a ground program, by LM-cut (Helmert and Domshlak, 2009)."""

from collections import deque
from collections.abc import Iterator

from qbfc.analysis.strips import Strips
from qbfc.ir.constraints import Guard, Landmark, Program
from qbfc.ir.formula import TRUE


def cut_families(program: Program, families: int, budget: int) -> Iterator[list[Landmark]]:
    """Each family breaks ties in another way. `budget` bounds the actions looked at."""
    strips = Strips.of(program)
    cuts_left = budget // max(1, len(strips.requires))
    for variant in range(families):
        cutter, cuts = _Cutter(strips, variant), list[Landmark]()
        while cuts_left and (cut := cutter.next_cut()) is not None:
            if not cut:
                yield [()]
                return
            cuts.append(((cut, TRUE),))
            cuts_left -= 1
        yield cuts


class _Cutter:
    def __init__(self, strips: Strips, variant: int) -> None:
        # Two more atoms: one that always holds, and one that an extra free action adds at the goal.
        self._start, self._end = len(strips.atoms), len(strips.atoms) + 1
        self._initial = [self._start, *strips.initial][:: -1 if variant % 2 else 1]
        self._requires = [set(atoms) or {self._start} for atoms in (*strips.requires, strips.goal)]
        self._adds = [*strips.adds, [self._end]]
        self._is_free = [False] * len(strips.adds) + [True]
        self._users: list[list[int]] = [[] for _ in range(self._end + 1)]
        self._makers: list[list[int]] = [[] for _ in range(self._end + 1)]
        for action in range(len(self._adds))[:: -1 if variant % 4 in (1, 2) else 1]:
            for atom in self._requires[action]:
                self._users[atom].append(action)
            for atom in self._adds[action]:
                self._makers[atom].append(action)

    def next_cut(self) -> Guard | None:
        """A landmark that shares no action with earlier ones. An empty one means: no plan."""
        last_needed = self._last_needed()
        if last_needed[-1] is None:
            return frozenset()
        zone, pending = {self._end}, [self._end]
        while pending:
            for action in self._makers[pending.pop()]:
                atom = last_needed[action]
                if self._is_free[action] and atom is not None and atom not in zone:
                    zone.add(atom)
                    pending.append(atom)
        if not zone.isdisjoint(self._initial):
            return None
        cut, outside, pending = set(), set(self._initial), list(self._initial)
        while pending:
            atom = pending.pop()
            for action in self._users[atom]:
                if last_needed[action] == atom:
                    if not zone.isdisjoint(self._adds[action]):
                        cut.add(action)
                        continue
                    new = [added for added in self._adds[action] if added not in outside]
                    outside.update(new)
                    pending += new
        for action in cut:
            self._is_free[action] = True
        return frozenset(cut)

    def _last_needed(self) -> list[int | None]:
        """For each action, the precondition that takes longest to reach (h-max)."""
        missing = list(map(len, self._requires))
        last_needed: list[int | None] = [None] * len(missing)
        is_done = [False] * len(self._users)
        now, later = deque(self._initial), deque[int]()
        while now:
            atom = now.popleft()
            if not is_done[atom]:
                is_done[atom] = True
                for action in self._users[atom]:
                    missing[action] -= 1
                    if not missing[action]:
                        last_needed[action] = atom
                        (now if self._is_free[action] else later).extend(self._adds[action])
            if not now:
                now, later = later, now
        return last_needed
