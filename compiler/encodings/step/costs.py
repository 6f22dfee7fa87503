"""Costs as binary numbers in a circuit. A number is a list of literals, lowest digit first."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import zip_longest

from qbfc.encodings.codings.binary import has_bit
from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.formula import negate


def step_cost(step: StageCircuit) -> list[int]:
    """Return a number that is at least the step's cost, and that a solver can make equal to it.

    That is enough for an upper bound on the cost of a plan. The cost is a sum of terms, and the
    charges of one term that apply together have no binary digit in common. So ORs combine the
    charges of a term, and adders are needed only between terms.
    """
    circuit = step.circuit
    # For each term and each of its digits, the charges that set that digit.
    terms: dict[int, list[list[int]]] = defaultdict(list)
    for charge, actions in step.stage.costs.items():
        is_taken = step.guard(actions)
        # `holds` is one-sided, so a charge is paid unless its condition is shown to be false.
        is_waived = step.evaluator.holds(negate(charge.condition))
        is_paid = circuit.and_((is_taken, -is_waived))
        for place in range(charge.amount.bit_length()):
            digits = terms[charge.term]
            if place == len(digits):
                digits.append([])
            if has_bit(charge.amount, place):
                digits[place].append(is_paid)
    total: list[int] = []
    for digits in terms.values():
        total = add(circuit, total, [circuit.or_(charges) for charges in digits])
    return total


def add(
    circuit: Circuit, left: Sequence[int], right: Sequence[int], width: int | None = None
) -> list[int]:
    """Build a ripple-carry adder. Give `width` if the sum is known to fit in so many digits."""
    digits = []
    carry = FALSE
    for left_digit, right_digit in zip_longest(left, right, fillvalue=FALSE):
        # Two equivalences in a row are the XOR of three literals.
        digits.append(circuit.iff(circuit.iff(left_digit, right_digit), carry))
        pairs = ((left_digit, right_digit), (left_digit, carry), (right_digit, carry))
        carry = circuit.or_([circuit.and_(pair) for pair in pairs])
    digits.append(carry)
    return digits if width is None else digits[:width]


def at_most(circuit: Circuit, digits: Sequence[int], bound: int) -> int:
    """Return a literal that says that the number is at most `bound`."""
    if bound < 0:
        return FALSE
    if bound >= 1 << len(digits):
        return TRUE
    # From the lowest digit up: a digit that differs from the bound's decides, else those below do.
    is_within = TRUE
    for place, digit in enumerate(digits):
        if has_bit(bound, place):
            is_within = circuit.or_((-digit, is_within))
        else:
            is_within = circuit.and_((-digit, is_within))
    return is_within
