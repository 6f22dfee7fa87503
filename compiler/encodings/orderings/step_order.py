"""Of two adjacent steps that commute, the action with the lower number comes first."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from qbfc.analysis.needs import ANY, Uses, needs_and_makes
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.ir.constraints import Guard
from qbfc.ir.formula import Literal, ground_row


def order_steps(earlier: TimeFrame, later: TimeFrame) -> None:
    step, circuit = earlier.stage, earlier.evaluator.circuit
    needs, makes = needs_and_makes(step.stage)
    spoils = {literal._replace(positive=not literal.positive): g for literal, g in makes.items()}
    interact = circuit.or_(
        (
            *_meetings(earlier, makes, later, needs),
            *_meetings(earlier, needs, later, spoils),
            *_meetings(earlier, makes, later, spoils),
        )
    )
    descends = circuit.variable()
    circuit.require(-descends, interact)
    for rung in step.selection.prefixes(step.circuit):
        circuit.require(earlier.literal(rung), -later.literal(rung), descends)


def _meetings(earlier: TimeFrame, first: Uses, later: TimeFrame, second: Uses) -> Iterator[int]:
    """Literals that say: the two steps use the same literal, one in each of the given ways."""
    circuit = earlier.evaluator.circuit
    kin: dict[tuple[str, bool], list[Literal]] = defaultdict(list)
    lifted: dict[tuple[str, bool], list[Literal]] = defaultdict(list)
    for literal in second:
        kin[literal.predicate, literal.positive].append(literal)
        if ground_row(literal.terms) is None:
            lifted[literal.predicate, literal.positive].append(literal)
    for literal, guard in first.items():
        key = (literal.predicate, literal.positive)
        others: Sequence[Literal] = kin[key]
        if ground_row(literal.terms) is not None:
            others = [*lifted[key], *([literal] if literal in second else [])]
        if others:
            met = (_same(earlier, literal, later, other, second[other]) for other in others)
            yield circuit.and_((earlier.guard(guard), circuit.or_(met)))


def _same(
    earlier: TimeFrame, first: Literal, later: TimeFrame, second: Literal, guard: Guard
) -> int:
    coding = earlier.evaluator.coding
    equalities = (
        coding.equal(earlier.value(a), later.value(b))
        for a, b in zip(first.terms, second.terms, strict=True)
        if ANY not in (a, b)
    )
    return coding.circuit.and_((later.guard(guard), *equalities))
