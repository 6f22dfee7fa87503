"""The ∀ instantiated with the terms that are read: the `terms` encoding.

A read *needs* its literal before its step. Each earlier step, latest first, either meets that
need or passes it on unharmed, and what no step meets the initial state must.
"""

from collections import defaultdict
from collections.abc import Sequence

from qbfc.ir.circuit import FALSE
from qbfc.ir.template import Template
from qbfc.lowering.coding import Value
from qbfc.lowering.frames import Frame
from qbfc.lowering.mutexes import Rivals
from qbfc.lowering.stage import Link, by_atom

NEED = "need"


def pass_needs(block: Template, reader: Frame, writer: Frame) -> None:
    """Take each read's need after the writer's step, and output its need before."""
    circuit = block.circuit
    writes = by_atom(writer.stage.writes)
    rivals = Rivals(writer)
    for index, read in enumerate(reader.stage.reads):
        name, terms, positive = read.access.literal
        target = tuple(map(reader.value, terms))
        near = writes[name].meeting(read.box)
        added, deleted = (
            _touches(writer, [w for w in near if w.access.literal.positive == sign], target)
            for sign in (True, False)
        )
        after = before = block.input((NEED, index))
        meets = added if positive else deleted
        if meets != FALSE:
            before = circuit.variable()
            circuit.require(-after, meets, before)
            # A need may arise without cause: forbidding that only slows propagation.
        if positive:
            circuit.require(-before, -deleted)
            rivals.exclude(read, target, before, after)
        else:
            circuit.require(-after, -added)
        block.outputs[index] = before


def meet_needs_initially(block: Template, reader: Frame) -> None:
    for index, read in enumerate(reader.stage.reads):
        block.circuit.require(
            -block.input((NEED, index)), reader.evaluator.holds(read.access.literal)
        )


def _touches(writer: Frame, writes: Sequence[Link], target: tuple[Value, ...]) -> int:
    evaluator = writer.evaluator
    quantified = (
        evaluator.matches(write.access, target, writer.literal(write.active))
        for write in writes
        if write.access.variables
    )
    plain = [write for write in writes if not write.access.variables]
    return evaluator.circuit.or_((*quantified, factored_match(writer, plain, target)))


def factored_match(
    writer: Frame, writes: Sequence[Link], target: tuple[Value, ...], position: int = 0
) -> int:
    """Whether a write hits the target, grouped by argument so that reads share the inner gates."""
    coding = writer.evaluator.coding
    if position == len(target):
        return coding.circuit.or_(writer.literal(write.active) for write in writes)
    by_term: dict[int | str, list[Link]] = defaultdict(list)
    for write in writes:
        by_term[write.access.literal.terms[position]].append(write)
    return coding.circuit.or_(
        coding.circuit.and_(
            (
                coding.equal(writer.value(term), target[position]),
                factored_match(writer, alike, target, position + 1),
            )
        )
        for term, alike in by_term.items()
    )
