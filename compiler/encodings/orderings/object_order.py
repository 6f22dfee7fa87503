"""Breaking the symmetry between interchangeable objects.

Swapping two interchangeable objects throughout a plan gives another plan of the same length. So it
is enough to look for plans that start to use such objects in the order of their numbers: the higher
one is an argument of no step before the first that has the lower one.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.circuit import FALSE
from qbfc.ir.constraints import Guard, Stage
from qbfc.ir.formula import Term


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
