"""Ground effects, and what they add and delete in a given state."""

from dataclasses import dataclass, field
from itertools import product
from typing import TypeAlias

from qbfc.testing.brute_force.conditions import ALWAYS, AtomSet, Condition, State

Change: TypeAlias = tuple[AtomSet, AtomSet]
"""A change is a pair of the atoms added and the atoms deleted."""


@dataclass(slots=True)
class Effect:
    """A ground effect: conditional changes that all happen, and `oneof`s that each pick a part."""

    changes: dict[Condition, Change] = field(default_factory=dict)
    oneofs: list[list["Effect"]] = field(default_factory=list)

    def add_change(self, condition: Condition, adds: AtomSet = 0, deletes: AtomSet = 0) -> None:
        earlier_adds, earlier_deletes = self.changes.get(condition, (0, 0))
        self.changes[condition] = (earlier_adds | adds, earlier_deletes | deletes)

    def certain_change(self, state: State) -> Change:
        """The change that happens outside any `oneof`. Every condition reads the old state."""
        added = deleted = 0
        for condition, (adds, deletes) in self.changes.items():
            if condition is ALWAYS or condition.holds(state):
                added |= adds
                deleted |= deletes
        return added, deleted

    def possible_changes(self, state: State) -> set[Change]:
        """The whole change under each outcome. The `oneof`s pick independently of each other."""
        changes = {self.certain_change(state)}
        for parts in self.oneofs:
            options: set[Change] = set()
            for part in parts:
                options |= part.possible_changes(state)
            changes = {
                (added | adds, deleted | deletes)
                for (added, deleted), (adds, deletes) in product(changes, options)
            }
        return changes
