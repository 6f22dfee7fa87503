"""States as bit sets, with ground conditions in negation normal form and ground effects on them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple, TypeAlias

AtomSet: TypeAlias = int
"""A set of ground atoms has one bit for each. `Semantics` says which."""

State: TypeAlias = AtomSet
"""A state is the set of its true atoms, the derived ones included."""


class Condition(NamedTuple):
    """A conjunction of true atoms, false atoms and disjunctions of further conditions."""

    true: AtomSet = 0
    false: AtomSet = 0
    disjunctions: tuple[tuple["Condition", ...], ...] = ()

    def holds(self, state: State) -> bool:
        # This is the hottest function of the brute force, so it loops where `any` would be slower.
        true, false, disjunctions = self
        if state & true != true or state & false:
            return False
        for disjuncts in disjunctions:
            for disjunct in disjuncts:
                if disjunct.holds(state):
                    break
            else:
                return False
        return True

    def may_hold(self, true: AtomSet, undecided: AtomSet) -> bool:
        """Whether the condition holds if every literal of an undecided atom counts as true."""
        if self.true & ~(true | undecided) or self.false & true:
            return False
        return all(
            any(disjunct.may_hold(true, undecided) for disjunct in disjuncts)
            for disjuncts in self.disjunctions
        )


ALWAYS = Condition()
NEVER = Condition(disjunctions=((),))


def all_of(parts: Iterable[Condition]) -> Condition:
    """The conjunction of the parts. It stops reading them once it is `NEVER`."""
    true, false, disjunctions = ALWAYS
    for part in parts:
        true |= part.true
        false |= part.false
        disjunctions += part.disjunctions
        if part is NEVER or true & false:
            return NEVER
    return Condition(true, false, disjunctions)


def any_of(parts: Iterable[Condition]) -> Condition:
    """The disjunction of the parts. It stops reading them once it is `ALWAYS`."""
    disjuncts: dict[Condition, None] = {}  # An ordered set.
    for part in parts:
        if part == ALWAYS:
            return ALWAYS
        if part is not NEVER:
            disjuncts[part] = None
    if not disjuncts:
        return NEVER
    if len(disjuncts) == 1:
        return next(iter(disjuncts))
    return Condition(disjunctions=(tuple(disjuncts),))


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
