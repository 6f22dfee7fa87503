"""Gives an action's variables their slots: the places that a step fills with objects."""

from collections.abc import Iterable

from qbfc.ir.formula import And, Exists, Formula, Or, Term, Variable, conjoin, disjoin, substitute


class Slots:
    """The slots of one action. They are named x1, x2 and so on, in the order they are given out."""

    def __init__(self) -> None:
        self.variables: dict[str, Variable] = {}
        """Each slot by its name, with the domain of the variable that it holds."""

    def assign(self, variables: Iterable[Variable]) -> dict[str, Term]:
        """Give each variable a new slot, and return the binding of the variables to the slots."""
        binding: dict[str, Term] = {}
        for variable in variables:
            slot = f"x{len(self.variables) + 1}"
            self.variables[slot] = Variable(slot, variable.domain)
            binding[variable.name] = slot
        return binding

    def assign_witnesses(self, precondition: Formula) -> Formula:
        """Give a slot to each existential variable that no ∀ encloses, and drop its quantifier.

        This is Skolemisation: a step chooses the witness as it chooses an argument, though the plan
        does not show it. It is sound because formulas are in negation normal form.
        """
        match precondition:
            case And(parts):
                return conjoin(self.assign_witnesses(part) for part in parts)
            case Or(parts):
                return disjoin(self.assign_witnesses(part) for part in parts)
            case Exists(variables, body):
                return self.assign_witnesses(substitute(body, self.assign(variables)))
        return precondition
