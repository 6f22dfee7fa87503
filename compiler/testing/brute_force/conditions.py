"""States as bit sets, and ground conditions on them in negation normal form."""

from collections.abc import Iterable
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
