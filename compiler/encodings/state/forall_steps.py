"""A ∀ over the steps, and so over only those tuples of objects that some step reads.

`traced_reads.py` traces the reads of each step separately, which is quadratic in the horizon. Here
one trace serves all steps:

    ∃ the plan   ∀ t   ∃ y, needs:   y is the arguments of step t, and
                                     the reads of step t, with y in its slots, are traced back

A *need* says that a read's literal must hold at some time. The trace hands it back from step to
step, until one writes that literal or the initial state has it. All needs are false until the trace
passes step t, where that step's active reads join in. Each branch of the ∀ therefore checks the
preconditions of one step, and all branches together check the plan. A code of t that is no step
raises no need.

The formula is linear in the horizon k. A solver that expands this ∀ makes k copies of the trace,
where a ∀ over tuples of objects would cost it a copy for each atom.
"""

from itertools import islice

from qbfc.analysis.sizes import meeting_pairs
from qbfc.encodings.codings.binary import bit_count, is_code
from qbfc.encodings.codings.coding import Coding
from qbfc.encodings.invariants.over_accesses import AccessInvariants
from qbfc.encodings.invariants.placement import PlacedInvariants
from qbfc.encodings.state.lifted_state import LiftedState
from qbfc.encodings.state.traced_reads import TracedReads
from qbfc.encodings.step.ports import Role, wire
from qbfc.encodings.step.stage import StageCircuit
from qbfc.encodings.step.time_frame import CopiedFrame, TimeFrame, reader_and_writer
from qbfc.ir.circuit import FALSE, TRUE, Block, Name
from qbfc.ir.constraints import Program
from qbfc.ir.template import Ports, Template
from qbfc.passes.constraints.lean_forall import Layout

_MAX_PAIRS_PER_ACCESS = 50
"""A trace has gates for each pair of a read and a write that can touch the same atom.

With more such pairs than this for each read and write, a ∀ over tuples is far smaller.
"""

_CHECKED = "the step that is checked"


class ForallSteps(LiftedState):
    """The lifted state of the `qbf` encoding at -O2."""

    handles_uncertainty = True

    @staticmethod
    def suits(program: Program) -> bool:
        """Tell whether this ∀ is asked for, can check every read, and stays small."""
        if not Layout.of(program.layout).forall_steps:
            return False
        step = program.step
        for read in (*step.reads, *program.goal.reads):
            # A quantified read is about all tuples, so it needs a ∀ that ranges over them.
            if read.variables and not program.predicates[read.literal.predicate].outer:
                return False
        max_pairs = _MAX_PAIRS_PER_ACCESS * (len(step.reads) + len(step.writes))
        pairs = list(islice(meeting_pairs(program), max_pairs + 1))
        return len(pairs) <= max_pairs

    # The goal occurs once, so a trace of its own is linear too. It stays outside the ∀.

    @staticmethod
    def tie_to_step(
        template: Template, reader: TimeFrame, writer: TimeFrame, invariants: AccessInvariants
    ) -> None:
        if reader.stage.is_goal:
            TracedReads.tie_to_step(template, reader, writer, invariants)

    @staticmethod
    def tie_to_initial_state(template: Template, reader: TimeFrame) -> None:
        if reader.stage.is_goal:
            TracedReads.tie_to_initial_state(template, reader)

    def __init__(
        self, coding: Coding, step: StageCircuit, goal: StageCircuit, invariants: PlacedInvariants
    ) -> None:
        self._circuit = coding.circuit
        self._world = coding.world
        """The literals for the unknown initial atoms of a conformant task."""
        self._step = step
        self._copies: list[CopiedFrame] = []
        """The steps of the plan so far, each a copy of the step's template."""

        def frames_in(template: Template) -> tuple[TimeFrame, TimeFrame]:
            template_coding = type(coding)(template.circuit, step.program)
            return reader_and_writer(template, template_coding, reader=step, writer=step)

        # The `terms` encoding has the same two templates. Here their reader will be wired to y.
        self._through_step = Template()
        reader, writer = frames_in(self._through_step)
        TracedReads.tie_to_step(self._through_step, reader, writer, invariants.over_accesses)
        self._to_initial_state = Template()
        reader, _ = frames_in(self._to_initial_state)
        TracedReads.tie_to_initial_state(self._to_initial_state, reader)

    def add_step(self, step: CopiedFrame) -> None:
        self._copies.append(step)

    def add_goal(self, goal: CopiedFrame) -> None:
        """Build the ∀ and the trace, now that the horizon is known."""
        if not self._copies or not self._step.lifted_reads:
            return
        is_picked = self._pick_a_step()
        y = self._slots_of_picked_step(is_picked)
        self._trace(is_picked, y)

    def _pick_a_step(self) -> list[int]:
        """Make the universal bits of t. Return for each step a literal that says that it is t."""
        circuit, horizon = self._circuit, len(self._copies)
        bits = [
            circuit.variable(Block.UNIVERSAL, Name.of(f"t.{place}", f"bit {place} of {_CHECKED}"))
            for place in range(bit_count(horizon))
        ]
        return [is_code(circuit, bits, time) for time in range(horizon)]

    def _slots_of_picked_step(self, is_picked: list[int]) -> Ports:
        """Make y: for each slot bit of the template, a variable that equals that bit of step t."""
        circuit = self._circuit
        y: Ports = {TRUE: TRUE, FALSE: FALSE}
        for slot, vector in self._step.slots.items():
            for place, slot_bit in enumerate(vector.literals):
                if slot_bit in y:
                    continue
                if self._is_by_reference:
                    # Once t is a constant, this gate is the step's own bit.
                    bits = [copy.literal(slot_bit) for copy in self._copies]
                    y[slot_bit] = circuit.or_(map(circuit.and_, zip(is_picked, bits, strict=True)))
                    continue
                name = Name.of(f"y:{slot}.{place}", f"bit {place} of slot {slot} in {_CHECKED}")
                y_bit = y[slot_bit] = circuit.variable(Block.INNER, name)
                for copy, picked in zip(self._copies, is_picked, strict=True):
                    circuit.require(-picked, -y_bit, copy.literal(slot_bit))
                    circuit.require(-picked, y_bit, -copy.literal(slot_bit))
        return y

    def _trace(self, is_picked: list[int], y: Ports) -> None:
        """Trace the reads of step t back to the initial state."""
        circuit, reads = self._circuit, self._step.lifted_reads
        needs: Ports = dict.fromkeys(range(len(reads)), FALSE)
        for time in reversed(range(len(self._copies))):
            # Before this step, what later steps passed on is needed, and its own reads if it is t.
            for index, read in enumerate(reads):
                is_active = self._copies[time].literal(read.active)
                arises_here = circuit.and_((is_picked[time], is_active))
                needs[index] = circuit.or_((needs[index], arises_here))
            inputs = {Role.READER: y, Role.NEED: needs, Role.WORLD: self._world}
            if time == 0:
                template = self._to_initial_state
            else:
                template = self._through_step
                inputs[Role.WRITER] = self._copies[time - 1].outputs
            if self._is_by_reference:
                # For an earlier t there is no need yet, so the solver can leave this copy out.
                has_needs = circuit.or_(is_picked[time:])
                needs = template.instantiate(circuit, wire(inputs), str(time), has_needs)
            else:
                needs = template.inline(circuit, wire(inputs), str(time), Block.INNER)

    @property
    def _is_by_reference(self) -> bool:
        """Whether the steps were copied so, which only the embedded solver understands."""
        return bool(self._circuit.instances)
