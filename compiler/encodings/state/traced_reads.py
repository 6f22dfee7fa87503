"""Reads traced back through the steps before them, with no state at all.

A read *needs* its literal before its step. Each earlier step, latest first, either meets that
need or passes it on unharmed, and what no step meets the initial state must.
"""

from collections import defaultdict
from collections.abc import Sequence

from qbfc.encodings.codings.coding import Value
from qbfc.encodings.invariants.over_accesses import AccessInvariants
from qbfc.encodings.state.lifted_state import NEED, LiftedState
from qbfc.encodings.step.accesses import ActiveAccess, by_atom
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.ir.circuit import FALSE
from qbfc.ir.template import Template


class TracedReads(LiftedState):
    @staticmethod
    def relate(
        block: Template, reader: TimeFrame, writer: TimeFrame, invariants: AccessInvariants
    ) -> None:
        """Take each read's need after the writer's step, and output its need before."""
        circuit = block.circuit
        writes = by_atom(writer.stage.writes)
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
            else:
                circuit.require(-after, -added)
            invariants.confront(read, reader, before, writer, is_after=False)
            invariants.confront(read, reader, after, writer, is_after=True)
            block.outputs[index] = before

    @staticmethod
    def relate_to_start(block: Template, reader: TimeFrame) -> None:
        for index, read in enumerate(reader.stage.reads):
            block.circuit.require(
                -block.input((NEED, index)), reader.evaluator.holds(read.access.literal)
            )


def _touches(writer: TimeFrame, writes: Sequence[ActiveAccess], target: tuple[Value, ...]) -> int:
    evaluator = writer.evaluator
    quantified = (
        evaluator.matches(write.access, target, writer.literal(write.active))
        for write in writes
        if write.access.variables
    )
    plain = [write for write in writes if not write.access.variables]
    return evaluator.circuit.or_((*quantified, factored_match(writer, plain, target)))


def factored_match(
    writer: TimeFrame, writes: Sequence[ActiveAccess], target: tuple[Value, ...], position: int = 0
) -> int:
    """Whether a write hits the target, grouped by argument so that reads share the inner gates."""
    coding = writer.evaluator.coding
    if position == len(target):
        return coding.circuit.or_(writer.literal(write.active) for write in writes)
    by_term: dict[int | str, list[ActiveAccess]] = defaultdict(list)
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
