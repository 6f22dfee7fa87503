"""Of two adjacent steps that commute, the action with the lower number comes first.

Two adjacent steps of a plan can be swapped, with the same state after both, unless

- the earlier makes a literal true that the later needs,
- the later makes a literal false that the earlier needs, or
- the later makes a literal false that the earlier makes true.

Swapping steps that commute and are out of order gives a lexicographically smaller plan. So some
plan of each length has no such pair. The test for interaction may err towards "yes", which only
allows more orders.
"""

from collections import defaultdict

from qbfc.analysis.needs import ANY, Uses, needs_and_makes
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.ir.formula import Literal, ground_row


def order_steps(earlier: TimeFrame, later: TimeFrame) -> None:
    """Let the later step's action have the lower number only if the two steps interact.

    Each frame is a view of one copy of the step, and gives that copy's literals.
    """
    step, circuit = earlier.stage, earlier.circuit
    needs, makes = needs_and_makes(step.stage)
    falsifies = {literal.negated: actions for literal, actions in makes.items()}
    interactions = [
        *_shared_literals(earlier, makes, later, needs),
        *_shared_literals(earlier, needs, later, falsifies),
        *_shared_literals(earlier, makes, later, falsifies),
    ]
    do_interact = circuit.or_(interactions)
    is_descending = circuit.variable()
    circuit.require(-is_descending, do_interact)
    # The numbers descend if some prefix of the actions has the later action but not the earlier.
    for in_prefix in step.selection.prefixes(step.circuit):
        circuit.require(earlier.literal(in_prefix), -later.literal(in_prefix), is_descending)


def _shared_literals(
    earlier: TimeFrame, earlier_uses: Uses, later: TimeFrame, later_uses: Uses
) -> list[int]:
    """Return tests of which one is true if the two steps' uses have a ground literal in common."""
    circuit = earlier.circuit
    # The later step's literals by predicate and sign: all of them, and those that are not ground.
    all_later: dict[tuple[str, bool], list[Literal]] = defaultdict(list)
    lifted_later: dict[tuple[str, bool], list[Literal]] = defaultdict(list)
    for literal in later_uses:
        all_later[literal.predicate, literal.positive].append(literal)
        if ground_row(literal.terms) is None:
            lifted_later[literal.predicate, literal.positive].append(literal)

    tests = []
    for literal, actions in earlier_uses.items():
        if ground_row(literal.terms) is None:
            candidates = all_later[literal.predicate, literal.positive]
        else:
            # Of all ground literals, it can equal only itself.
            candidates = list(lifted_later[literal.predicate, literal.positive])
            if literal in later_uses:
                candidates.append(literal)
        if not candidates:
            continue
        earlier_uses_it = earlier.guard(actions)
        matches = []
        for candidate in candidates:
            later_uses_it = later.guard(later_uses[candidate])
            equalities = _equal_arguments(earlier, literal, later, candidate)
            matches.append(circuit.and_((later_uses_it, *equalities)))
        tests.append(circuit.and_((earlier_uses_it, circuit.or_(matches))))
    return tests


def _equal_arguments(
    earlier: TimeFrame, earlier_literal: Literal, later: TimeFrame, later_literal: Literal
) -> list[int]:
    """Compare two literals position by position. A quantified variable matches any object."""
    return [
        earlier.coding.equal(earlier.value(earlier_term), later.value(later_term))
        for earlier_term, later_term in zip(earlier_literal.terms, later_literal.terms, strict=True)
        if ANY not in (earlier_term, later_term)
    ]
