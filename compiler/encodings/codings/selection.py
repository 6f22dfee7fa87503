"""Which action a step takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from qbfc.ir.circuit import Circuit
from qbfc.ir.plan import Choice


@dataclass(frozen=True)
class Selection:
    selectors: Sequence[int]
    acting: int
    """True unless the step is idle."""
    choice: Choice

    def rungs(self, circuit: Circuit) -> list[int]:
        """Rung i is true if one of the first i + 1 actions is taken."""
        return list(accumulate(self.selectors, lambda below, own: circuit.or_((below, own))))


def select_any(circuit: Circuit, order: Sequence[int]) -> Selection:
    """Any set of actions, which run in this order."""
    selectors = selector_variables(circuit, len(order))
    choice = Choice(tuple(selectors[action] for action in order), tuple(order))
    return Selection(selectors, circuit.or_(selectors), choice)


def selector_variables(circuit: Circuit, count: int) -> tuple[int, ...]:
    return tuple(circuit.variable(name=f"action={number}") for number in range(count))
