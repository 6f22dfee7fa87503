"""A ∀ over only the tuples that matter: those that some step reads.

The ∀ picks a step, and y becomes that step's arguments. Its reads are traced back through the
steps before it. One trace serves all steps, so the formula is linear in k. A solver that expands
the ∀ makes k copies of it, where a ∀ over tuples of objects costs a copy for each atom.
"""

from collections.abc import Hashable
from itertools import islice
from typing import cast

from qbfc.analysis.sizes import meeting_pairs
from qbfc.encodings.codings.binary import bit_count, spells
from qbfc.encodings.codings.coding import Coding
from qbfc.encodings.invariants.over_accesses import AccessInvariants
from qbfc.encodings.invariants.placement import InvariantClauses
from qbfc.encodings.state.lifted_state import NEED, LiftedState
from qbfc.encodings.state.traced_reads import TracedReads
from qbfc.encodings.step.stage import StageCircuit
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.ir.circuit import FALSE, TRUE, Block
from qbfc.ir.constraints import Program
from qbfc.ir.template import Ports, Template

_PICKED, _EARLIER = "picked", "earlier"
_PAIRS_PER_ACCESS = 50
"""A trace compares reads with writes. Past this many pairs, a ∀ over objects is far smaller."""


class ForallSteps(LiftedState):
    @staticmethod
    def suits(program: Program) -> bool:
        """A read under a `forall` of the task's own needs the ∀ to range over objects."""
        step, predicates = program.step, program.predicates
        reads = (*step.reads, *program.goal.reads)
        if not program.layout.forall_steps or any(
            read.variables and not predicates[read.literal.predicate].outer for read in reads
        ):
            return False
        limit = _PAIRS_PER_ACCESS * (len(step.reads) + len(step.writes))
        return next(islice(meeting_pairs(program), limit, None), None) is None

    @staticmethod
    def relate(
        block: Template, reader: TimeFrame, writer: TimeFrame, invariants: AccessInvariants
    ) -> None:
        # There is only one goal, so its reads need no ∀.
        if reader.stage is not writer.stage:
            TracedReads.relate(block, reader, writer, invariants)

    @staticmethod
    def relate_to_start(block: Template, reader: TimeFrame) -> None:
        if reader.stage.stage is not reader.stage.program.step:
            TracedReads.relate_to_start(block, reader)

    def __init__(
        self,
        coding: Coding,
        stages: tuple[StageCircuit, StageCircuit],
        invariants: InvariantClauses,
    ) -> None:
        self._circuit = coding.circuit
        self._step = step = stages[0]
        self._steps: list[TimeFrame] = []
        self._across, self._origin = Template(), Template()

        def frames(block: Template) -> list[TimeFrame]:
            own = type(coding)(block.circuit, step.program)
            return [TimeFrame.imported(step, own, block, role) for role in (_PICKED, _EARLIER)]

        picked, earlier = frames(self._across)
        TracedReads.relate(self._across, picked, earlier, invariants.accesses)
        TracedReads.relate_to_start(self._origin, frames(self._origin)[0])

    def add_step(self, step: TimeFrame) -> None:
        self._steps.append(step)

    def add_goal(self, goal: TimeFrame) -> None:
        circuit, steps, reads = self._circuit, self._steps, self._step.reads
        if not (steps and reads):
            return
        places = range(bit_count(len(steps)))
        bits = [circuit.variable(Block.UNIVERSAL, f"t.{place}") for place in places]
        is_picked = [spells(circuit, bits, number) for number in range(len(steps))]
        y = {TRUE: TRUE, FALSE: FALSE}
        for slot, vector in self._step.slots.items():
            for place, literal in enumerate(vector.literals):
                if literal not in y:
                    y[literal] = bit = circuit.variable(Block.INNER, f"y:{slot}.{place}")
                    for step, picked in zip(steps, is_picked, strict=True):
                        circuit.require(-picked, -bit, step.literal(literal))
                        circuit.require(-picked, bit, -step.literal(literal))
        needs: Ports = dict.fromkeys(range(len(reads)), FALSE)

        def source(port: Hashable) -> int:
            role, key = cast("tuple[str, int]", port)
            if role == NEED:
                return needs[key]
            return y[key] if role == _PICKED else steps[number - 1].literal(key)

        for number in reversed(range(len(steps))):
            for index, read in enumerate(reads):
                own = circuit.and_((is_picked[number], steps[number].literal(read.active)))
                needs[index] = circuit.or_((needs[index], own))
            template = self._across if number else self._origin
            needs = template.inline(circuit, source, str(number), Block.INNER)
