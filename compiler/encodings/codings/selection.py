"""The literals that say which action a step takes."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qbfc.ir.circuit import FALSE, Circuit
from qbfc.ir.constraints import Program
from qbfc.ir.formula import Term
from qbfc.ir.plan import Choice


class Selection(NamedTuple):
    """A step's choice among the actions, whichever way it is coded."""

    taken: Sequence[int]
    """For each action, a literal that is true if the step takes it."""
    acting: int
    """A literal that is true unless the step is idle."""
    choice: Choice
    """How to read the actions that were taken from a model."""

    def prefixes(self, circuit: Circuit) -> list[int]:
        """Return for each action a literal that says: it, or one with a lower number, is taken."""
        prefixes = []
        any_so_far = FALSE
        for is_taken in self.taken:
            any_so_far = circuit.or_((any_so_far, is_taken))
            prefixes.append(any_so_far)
        return prefixes


def select_any_set(circuit: Circuit, program: Program, order: Sequence[int]) -> Selection:
    """Let a step take any set of actions. A plan lists them in the given order."""
    taken = action_variables(circuit, program)
    choice = Choice(tuple(taken[action] for action in order), tuple(order))
    return Selection(taken, acting=circuit.or_(taken), choice=choice)


def action_variables(circuit: Circuit, program: Program) -> tuple[int, ...]:
    """Make one variable for each action, with a name such as `action=stack(x1,x2)`."""
    variables = []
    seen = Counter[str]()
    for action in program.step.selectors:
        name = f"action={compact_text(action.name, action.arguments, program)}"
        seen[name] += 1
        if seen[name] > 1:
            # A pass may split an action into several that a plan shows alike.
            name += f"#{seen[name]}"
        variables.append(circuit.variable(name=name))
    return tuple(variables)


def compact_text(name: str, terms: Sequence[Term], program: Program) -> str:
    """Write an action or an atom without spaces, for use in the name of a variable."""
    words = [term if isinstance(term, str) else program.objects[term] for term in terms]
    return f"{name}({','.join(words)})"
