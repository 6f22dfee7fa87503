"""Reads that are traced back through the steps before them, with no state at all.

A literal holds before a step exactly if some earlier step made it true and none since made it
false, or if it held initially and no step made it false. The trace says this one step at a time.

An active read *needs* its literal, such as on(x1, x2), before its stage. Each earlier step, latest
first, either *meets* the need by writing that literal with equal arguments, or passes it on to the
state before it. In both cases the step must not make the literal false. A need that no step meets
must be met by the initial state.

By induction from the initial state, the literal holds wherever it is needed, so every model is a
plan. Conversely, a plan gives a model: need each literal back to the last step that wrote it.

Only slots are compared, so no atom is ever listed. But each stage is tied to every earlier step.
"""

from collections import defaultdict
from collections.abc import Sequence

from qbfc.encodings.codings.coding import Value
from qbfc.encodings.invariants.over_accesses import AccessInvariants, Moment
from qbfc.encodings.state.lifted_state import LiftedState
from qbfc.encodings.step.evaluation import ActiveAccess, index_by_predicate
from qbfc.encodings.step.ports import Port, Role
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.ir.circuit import FALSE
from qbfc.ir.formula import Term
from qbfc.ir.template import Template


class TracedReads(LiftedState):
    """The lifted state of the `terms` encoding. It lives in the templates alone."""

    handles_uncertainty = True

    @staticmethod
    def tie_to_step(
        template: Template, reader: TimeFrame, writer: TimeFrame, invariants: AccessInvariants
    ) -> None:
        circuit = template.circuit
        writes = index_by_predicate(writer.stage.writes)
        for index, read in enumerate(reader.stage.lifted_reads):
            literal = read.literal
            target = reader.arguments(literal.terms)
            candidates = writes[literal.predicate].meeting(read.box)
            added = _any_touches(writer, [w for w in candidates if w.literal.positive], target)
            deleted = _any_touches(
                writer, [w for w in candidates if not w.literal.positive], target
            )

            needed_after = template.input(Port(Role.NEED, index))
            is_met = added if literal.positive else deleted
            if is_met == FALSE:
                needed_before = needed_after
            else:
                # A solver may also pass on a need that is met, or that never arose. It gains
                # nothing by that, and clauses to forbid it would only slow propagation.
                needed_before = circuit.variable()
                circuit.require(-needed_after, is_met, needed_before)

            # An add wins over a delete. So a delete harms only a need that no add meets, while an
            # add harms a negative need even if a delete meets it.
            if literal.positive:
                circuit.require(-needed_before, -deleted)
            else:
                circuit.require(-needed_after, -added)

            invariants.add_clauses(read, reader, needed_before, Moment.before(writer))
            invariants.add_clauses(read, reader, needed_after, Moment.after(writer))
            template.outputs[index] = needed_before

    @staticmethod
    def tie_to_initial_state(template: Template, reader: TimeFrame) -> None:
        for index, read in enumerate(reader.stage.lifted_reads):
            is_needed = template.input(Port(Role.NEED, index))
            holds_initially = reader.evaluator.holds(read.literal)
            template.circuit.require(-is_needed, holds_initially)


def _any_touches(
    writer: TimeFrame, writes: Sequence[ActiveAccess], target: tuple[Value, ...]
) -> int:
    """Return a literal that says that one of the writes is active and has the target's atom."""
    hits = []
    single_writes = []
    for write in writes:
        if write.is_quantified:
            is_active = writer.literal(write.active)
            hits.append(writer.evaluator.touches(write.access, target, is_active))
        else:
            single_writes.append(write)
    hits.append(_any_agrees_from(writer, single_writes, target, position=0))
    return writer.circuit.or_(hits)


def _any_agrees_from(
    writer: TimeFrame, writes: Sequence[ActiveAccess], target: tuple[Value, ...], position: int
) -> int:
    """Say that one of the writes is active, and has the target's arguments from `position` on.

    The writes are grouped by their term at each position in turn, as in a trie. So reads that end
    in the same arguments share the inner gates.
    """
    circuit = writer.circuit
    if position == len(target):
        return circuit.or_(writer.literal(write.active) for write in writes)
    groups: dict[Term, list[ActiveAccess]] = defaultdict(list)
    for write in writes:
        groups[write.literal.terms[position]].append(write)
    cases = []
    for term, group in groups.items():
        agrees_here = writer.coding.equal(writer.value(term), target[position])
        rest_agrees = _any_agrees_from(writer, group, target, position + 1)
        cases.append(circuit.and_((agrees_here, rest_agrees)))
    return circuit.or_(cases)
