"""Ground conditions on a state, which is an integer with a bit for each true atom."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

State: TypeAlias = int


class Condition(NamedTuple):
    """The atoms of `true` hold, as does an option of each choice, but no atom of `false`."""

    true: int = 0
    false: int = 0
    choices: tuple[tuple["Condition", ...], ...] = ()

    def holds(self, state: State) -> bool:
        true, false, choices = self
        if state & true != true or state & false:
            return False
        for options in choices:
            for option in options:
                if option.holds(state):
                    break
            else:
                return False
        return True


ALWAYS = Condition()
NEVER = Condition(choices=((),))


def all_of(parts: Iterable[Condition]) -> Condition:
    true, false, choices = ALWAYS
    for part in parts:
        true |= part.true
        false |= part.false
        choices += part.choices
        if part is NEVER or true & false:
            return NEVER
    return Condition(true, false, choices)


def any_of(parts: Iterable[Condition]) -> Condition:
    options: dict[Condition, None] = {}
    for part in parts:
        if part == ALWAYS:
            return ALWAYS
        if part is not NEVER:
            options[part] = None
    if len(options) < 2:
        return next(iter(options), NEVER)
    return Condition(choices=(tuple(options),))
