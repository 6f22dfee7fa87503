"""Finds the `oneof` effects again, which the lifted IR has as conditions on outcome atoms.

An effect under the outcome literals `(not a) b` lies in the first part of a `oneof` for `a`, and
there in the second part of one for `b`. Its other conditions go inside both.
"""

from typing import NamedTuple

from qbfc.ir.formula import Formula, Literal, Variable, conjoin, conjuncts, literals
from qbfc.ir.lifted import Action, Cost, Effect, Task


class Choice(NamedTuple):
    """A `oneof` of two parts, which picks afresh for each value of the variables."""

    predicate: str
    variables: tuple[Variable, ...]


Path = tuple[tuple[Choice, bool], ...]
"""The choices around an effect, outermost first, each with whether it is in the second part."""


def split_condition(change: Effect | Cost, task: Task) -> tuple[Path, Formula]:
    """Return the choices that an effect or a cost lies in, and the rest of its condition."""
    variables = {variable.name: variable for variable in change.variables}
    path = []
    rest = []
    for part in conjuncts(change.condition):
        if (
            isinstance(part, Literal)
            and part.predicate in task.uncertainty.outcomes
            and all(term in variables for term in part.terms)
        ):
            arguments = tuple(variables[str(term)] for term in part.terms)
            path.append((Choice(part.predicate, arguments), part.positive))
        else:
            rest.append(part)
    return tuple(path), conjoin(rest)


def is_nested(action: Action, task: Task) -> bool:
    """Tell whether the action reads its outcomes as nested `oneof`s do. A pass may spoil that.

    Two `oneof`s pick independently, so they can stand for one outcome atom only where they lie in
    different parts of the same enclosing `oneof`s.
    """
    enclosing: dict[str, list[Choice]] = {}
    changes: tuple[Effect | Cost, ...] = (*action.effects, *action.costs)
    for change in changes:
        path, rest = split_condition(change, task)
        if any(literal.predicate in task.uncertainty.outcomes for literal in literals(rest)):
            return False
        choices: list[Choice] = []
        for choice, _ in path:
            if choices and not set(choices[-1].variables) <= set(choice.variables):
                return False
            choices = [*choices, choice]
            if enclosing.setdefault(choice.predicate, choices) != choices:
                return False
    return True
