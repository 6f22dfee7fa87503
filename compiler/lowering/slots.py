"""Gives an action's variables their slots: the places that a step fills with objects."""

from collections import defaultdict
from collections.abc import Iterable

from qbfc.ir.formula import (
    And,
    Exists,
    Formula,
    Literal,
    Or,
    Term,
    Variable,
    conjoin,
    disjoin,
    substitute,
)


class Slots:
    """The slots of one action. They are named x1, x2 and so on, in the order they are given out.

    All actions share the slots of one name. With `separate_witnesses`, witnesses go in w1, w2 and
    so on instead. A conformant task needs that, since only they may differ from world to world.
    """

    def __init__(self, separate_witnesses: bool = False) -> None:
        self._witness_letter = "w" if separate_witnesses else "x"
        self._counts: dict[str, int] = defaultdict(int)
        self.variables: dict[str, Variable] = {}
        """Each slot by its name, with the domain of the variable that it holds."""

    def assign(self, variables: Iterable[Variable], letter: str = "x") -> dict[str, Term]:
        """Give each variable a new slot, and return the binding of the variables to the slots."""
        binding: dict[str, Term] = {}
        for variable in variables:
            self._counts[letter] += 1
            slot = f"{letter}{self._counts[letter]}"
            self.variables[slot] = Variable(slot, variable.domain)
            binding[variable.name] = slot
        return binding

    def assign_witnesses(self, precondition: Formula) -> Formula:
        """Give a slot to each existential variable that no ∀ encloses, and drop its quantifier.

        This is Skolemisation: a step chooses the witness as it chooses an argument, though the plan
        does not show it. It is sound because formulas are in negation normal form.
        """
        match precondition:
            case Literal():
                return precondition
            case And(parts):
                return conjoin(map(self.assign_witnesses, parts))
            case Or(parts):
                return disjoin(map(self.assign_witnesses, parts))
            case Exists(variables, body):
                to_slots = self.assign(variables, self._witness_letter)
                return self.assign_witnesses(substitute(body, to_slots))
        return precondition
