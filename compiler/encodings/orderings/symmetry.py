"""Three rules that break symmetry. Each leaves a plan of every length that has one.

*Idle steps come last,* so that a plan shorter than the horizon fills it in only one way.

*Of two adjacent steps that commute, the action with the lower number comes first.* The two can be
swapped, with the same state after both, unless

- the earlier makes a literal true that the later needs,
- the later makes a literal false that the earlier needs, or
- the later makes a literal false that the earlier makes true.

Swapping steps that commute and are out of order gives a lexicographically smaller plan. The test
for interaction may err towards "yes", which only allows more orders.

*Interchangeable objects come into use in the order of their numbers.* Swapping two of them
throughout a plan gives another plan. So the higher one need be an argument of no step before the
first that has the lower one.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from qbfc.analysis.needs import ANY, Uses, needs_and_makes
from qbfc.encodings.step.stage import StageCircuit
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.ir.circuit import FALSE, TRUE
from qbfc.ir.constraints import Guard, Stage
from qbfc.ir.formula import Literal, Term, ground_row

ACTING = "acting"
"""The key of the latch that says that the previous step was not idle."""


def put_idle_steps_last(step: StageCircuit) -> None:
    """Let a step act only if the step before it did."""
    previous_acted = step.template.latch(ACTING, initial=TRUE)
    step.circuit.require(-step.selection.acting, previous_acted)
    step.template.store(ACTING, step.selection.acting)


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


@dataclass(frozen=True)
class _Used:
    """The key of the latch that says that this object was an argument of some step so far."""

    number: int


def order_first_uses(step: StageCircuit) -> None:
    """Let the step use an interchangeable object only once the next lower one is used."""
    circuit, template = step.circuit, step.template
    actions_by_argument = _actions_by_argument(step.stage)
    for objects in step.program.facts.interchangeable:
        for lower, higher in pairwise(objects):
            used_lower_before = template.latch(_Used(lower), initial=FALSE)
            uses_lower = _is_argument(step, lower, actions_by_argument)
            has_used_lower = circuit.or_((used_lower_before, uses_lower))
            template.store(_Used(lower), has_used_lower)
            uses_higher = _is_argument(step, higher, actions_by_argument)
            circuit.require(-uses_higher, has_used_lower)


def _actions_by_argument(stage: Stage) -> dict[Term, Guard]:
    """Map each slot and object to the actions that have it among their arguments."""
    actions: dict[Term, set[int]] = defaultdict(set)
    for action, selector in enumerate(stage.selectors):
        for term in selector.arguments:
            actions[term].add(action)
    return {term: frozenset(users) for term, users in actions.items()}


def _is_argument(step: StageCircuit, number: int, actions_by_argument: Mapping[Term, Guard]) -> int:
    """Return a literal that says that the step's action names the object, or has it in a slot."""
    ways = []
    terms: list[Term] = [number, *step.slots]
    for term in terms:
        if term in actions_by_argument:
            has_term = step.guard(actions_by_argument[term])
            is_the_object = step.coding.equal(step.value(term), number)
            ways.append(step.circuit.and_((has_term, is_the_object)))
    return step.circuit.or_(ways)
