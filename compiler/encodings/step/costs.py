"""A plan's cost as a binary number, lowest digit first."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial, reduce
from itertools import zip_longest

from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.formula import negate


def step_cost(step: StageCircuit) -> list[int]:
    """At least what the step costs. A solver that wants less can have just that."""
    circuit = step.circuit
    terms: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for (term, amount, condition), guard in step.stage.costs.items():
        is_paid = circuit.and_((step.guard(guard), -step.evaluator.holds(negate(condition))))
        for place in range(amount.bit_length()):
            terms[term][place] += [is_paid] * (amount >> place & 1)
    numbers = ([circuit.or_(own[place]) for place in range(len(own))] for own in terms.values())
    return reduce(partial(add, circuit), numbers, [])


def add(
    circuit: Circuit, left: Sequence[int], right: Sequence[int], width: int | None = None
) -> list[int]:
    """`width` digits are known to be enough."""
    digits, carry = [], FALSE
    for a, b in zip_longest(left, right, fillvalue=FALSE):
        digits.append(circuit.iff(circuit.iff(a, b), carry))
        carry = circuit.or_(map(circuit.and_, ((a, b), (a, carry), (b, carry))))
    return [*digits, carry][:width]


def at_most(circuit: Circuit, digits: Sequence[int], bound: int) -> int:
    if not 0 <= bound < 1 << len(digits):
        return FALSE if bound < 0 else TRUE
    holds = TRUE
    for place, digit in enumerate(digits):
        holds = (circuit.or_ if bound >> place & 1 else circuit.and_)((-digit, holds))
    return holds
