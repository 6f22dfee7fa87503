"""Of two interchangeable objects, a plan uses the higher one no earlier than the lower."""

from collections import defaultdict
from itertools import pairwise

from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.circuit import FALSE
from qbfc.ir.formula import Term


def order_first_uses(step: StageCircuit) -> None:
    circuit, template = step.circuit, step.template
    mentions: dict[Term, set[int]] = defaultdict(set)
    for action, selector in enumerate(step.stage.selectors):
        for term in selector.arguments:
            mentions[term].add(action)
    guards = {term: frozenset(actions) for term, actions in mentions.items()}

    def is_argument(number: int) -> int:
        terms = (term for term in (number, *step.slots) if term in guards)
        return circuit.or_(
            circuit.and_((step.guard(guards[term]), step.coding.equal(step.value(term), number)))
            for term in terms
        )

    for objects in step.program.facts.interchangeable:
        for lower, higher in pairwise(objects):
            key = ("used", lower)
            used = circuit.or_((template.latch(key, FALSE), is_argument(lower)))
            template.store(key, used)
            circuit.require(-is_argument(higher), used)
