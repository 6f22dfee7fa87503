"""Which action a step takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.plan import Choice
from qbfc.lowering.binary import bit_count, spells, spells_one_of
from qbfc.lowering.one_hot import ladder


@dataclass(frozen=True)
class Selection:
    selectors: Sequence[int]
    acting: int
    """True unless the step is idle."""
    choice: Choice

    def rungs(self, circuit: Circuit) -> list[int]:
        """Rung i is true if one of the first i + 1 actions is taken."""
        return list(accumulate(self.selectors, lambda below, own: circuit.or_((below, own))))


def select_binary(circuit: Circuit, count: int, may_idle: bool) -> Selection:
    codes = count + may_idle
    bits = tuple(circuit.variable(name=f"action.{place}") for place in range(bit_count(codes)))
    circuit.require(spells_one_of(circuit, bits, range(codes)))
    acting = -spells(circuit, bits, count) if may_idle else TRUE
    return Selection([spells(circuit, bits, code) for code in range(count)], acting, Choice(bits))


def select_one(circuit: Circuit, count: int, may_idle: bool) -> Selection:
    selectors, choice = _one_hot(circuit, count)
    rungs = ladder(circuit, selectors)
    if may_idle:
        return Selection(selectors, rungs[-1] if rungs else FALSE, choice)
    circuit.require(*selectors)
    return Selection(selectors, TRUE, choice)


def select_any(circuit: Circuit, order: Sequence[int]) -> Selection:
    selectors, _ = _one_hot(circuit, len(order))
    choice = Choice(tuple(selectors[action] for action in order), tuple(order))
    return Selection(selectors, circuit.or_(selectors), choice)


def _one_hot(circuit: Circuit, count: int) -> tuple[tuple[int, ...], Choice]:
    selectors = tuple(circuit.variable(name=f"action={number}") for number in range(count))
    return selectors, Choice(selectors, tuple(range(count)))
