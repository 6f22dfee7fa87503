"""A ∀ over tuples of objects, as in Shaik and van de Pol's encoding (see `qbf.py`).

    ∃ the plan   ∀ y   ∃ for each predicate p and each time, a bit that says whether p(y) holds

Given the plan, the history of one atom depends on no other atom: conditions of effects have already
become literals of the outer block. So each branch of the ∀ follows a single tuple y. Its bits start
as the initial state says, change when a write has the arguments y, and must agree with each read
that has the arguments y. Every atom that is read lies on some branch, so every read is checked.

A predicate of arity n looks at the first n objects of y. Where those include a spare code, no read
or write matches, so that branch demands nothing.
"""

from collections import defaultdict
from collections.abc import Sequence

from qbfc.encodings.codings.binary import Binary
from qbfc.encodings.codings.coding import Coding, Vector
from qbfc.encodings.invariants.group_values import GroupValue
from qbfc.encodings.invariants.over_accesses import AccessInvariants, Moment, SplitClause
from qbfc.encodings.invariants.placement import PlacedInvariants
from qbfc.encodings.state.lifted_state import LiftedState
from qbfc.encodings.step.evaluation import ActiveAccess, index_by_predicate
from qbfc.encodings.step.stage import StageCircuit
from qbfc.encodings.step.time_frame import CopiedFrame, TimeFrame
from qbfc.ir.circuit import FALSE, Block, Name, signed
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.formula import Domain
from qbfc.ir.template import Template
from qbfc.passes.constraints.lean_forall import Layout


class ForallTuples(LiftedState):
    """The lifted state of the `qbf` encoding as published. `Layout` lists its refinements."""

    handles_uncertainty = True
    can_grow = True

    @staticmethod
    def tie_to_step(
        template: Template, reader: TimeFrame, writer: TimeFrame, invariants: AccessInvariants
    ) -> None:
        """Add the invariants that do not fit under the ∀. The reads themselves are checked there.

        The template gets no outputs, so the writer is the step just before the reader. What the
        reader reads therefore holds right after the writer.
        """
        for read in reader.stage.single_reads:
            is_active = reader.literal(read.active)
            invariants.add_clauses(read, reader, is_active, Moment.after(writer))

    @staticmethod
    def can_state(clause: SplitClause) -> bool:
        """Tell whether one branch sees all fluents: each one's terms must start the longest's."""
        longest = max((fluent.terms for fluent in clause.fluents), key=len)
        return all(fluent.terms == longest[: len(fluent.terms)] for fluent in clause.fluents)

    def __init__(
        self, coding: Coding, step: StageCircuit, goal: StageCircuit, invariants: PlacedInvariants
    ) -> None:
        if not isinstance(coding, Binary):
            raise UsageError("the ∀ of the qbf encoding needs binary slots")
        self._program = program = step.program
        self._circuit = coding.circuit
        self._clauses = invariants.under_forall
        self._groups = list(invariants.groups_under_forall.values())
        self._time = 0

        reads = [*step.lifted_reads, *goal.lifted_reads]
        self._predicates = [
            name
            for name, predicate in program.predicates.items()
            if not predicate.outer and name not in program.uncertainty.outcomes
        ]
        self._writes = step.writes
        if Layout.of(program.layout).narrow_bits:
            self._drop_what_is_never_read(reads)

        max_arity = max((program.arities[name] for name in self._predicates), default=0)
        self._y = tuple(
            coding.universal_vector(f"y{position + 1}", objects_read_at(position, reads))
            for position in range(max_arity)
        )
        self._holds_of_y: dict[str, int] = {}
        """For each predicate, the bit that says whether it holds of y at the current time."""
        for name in self._predicates:
            initially = coding.holds_initially(name, self._y_for(name), positive=True)
            self._set_bit(name, initially)
        self._group_values = [
            GroupValue(coding, group, self._y, positions)
            for group in self._groups
            for positions in dict.fromkeys(pattern.positions for pattern in group.patterns)
        ]

    def add_step(self, step: CopiedFrame) -> None:
        self._check_reads(step)
        self._apply_writes(step)
        self._add_invariants(step)
        for value in self._group_values:
            value.add_step(step, self._holds_of_y)

    def add_goal(self, goal: CopiedFrame) -> None:
        self._check_reads(goal)

    def _drop_what_is_never_read(self, reads: Sequence[ActiveAccess]) -> None:
        """Leave out the predicates and writes that no read can see.

        The bits of unread atoms may then be wrong. An invariant would look at those too, so the
        predicates that one mentions are kept whole.
        """
        reads_of = index_by_predicate(reads)
        kept_whole = {fluent.predicate for clause in self._clauses for fluent in clause.fluents}
        kept_whole |= {pattern.predicate for group in self._groups for pattern in group.patterns}
        self._predicates = [
            name for name in self._predicates if name in kept_whole or name in reads_of
        ]
        self._writes = [
            write
            for write in self._writes
            if write.predicate in kept_whole or reads_of[write.predicate].overlapping(write.box)
        ]

    def _check_reads(self, frame: TimeFrame) -> None:
        """Require that the current bits agree with each read of y."""
        circuit, reads = self._circuit, frame.stage.lifted_reads
        if self._time == 0 and Layout.of(self._program.layout).outer_start:
            # The initial state is a known table, so a single read of it needs no ∀.
            for read in reads:
                if not read.is_quantified:
                    is_active = frame.literal(read.active)
                    circuit.require(-is_active, frame.evaluator.holds(read.literal))
            reads = [read for read in reads if read.is_quantified]
        for (name, positive), is_read in self._accesses_of_y(frame, reads).items():
            circuit.require(-is_read, signed(self._holds_of_y[name], positive))

    def _apply_writes(self, step: TimeFrame) -> None:
        """Move the bits on to the time after the step. An add wins over a delete."""
        circuit = self._circuit
        is_written = self._accesses_of_y(step, self._writes)
        self._time += 1
        for name in self._predicates:
            if not self._program.predicates[name].static:
                added = is_written.get((name, True), FALSE)
                deleted = is_written.get((name, False), FALSE)
                stays_true = circuit.and_((self._holds_of_y[name], -deleted))
                self._set_bit(name, circuit.or_((added, stays_true)))

    def _add_invariants(self, step: TimeFrame) -> None:
        """Require each clause's instance for y of the current bits."""
        for clause in self._clauses:
            arguments = [self._y_for(fluent.predicate) for fluent in clause.fluents]
            escapes = clause.escapes(step.evaluator, arguments)
            fluents = [signed(self._holds_of_y[x.predicate], x.positive) for x in clause.fluents]
            self._circuit.require(*escapes, *fluents)

    def _accesses_of_y(
        self, frame: TimeFrame, accesses: Sequence[ActiveAccess]
    ) -> dict[tuple[str, bool], int]:
        """Return for each predicate and sign a literal that says that such an access touches y."""
        hits = defaultdict(list)
        for access in accesses:
            name = access.predicate
            if name in self._holds_of_y:
                is_active = frame.literal(access.active)
                y = self._y_for(name)
                hit = frame.evaluator.touches(access.access, y, is_active)
                if Layout.of(self._program.layout).typed_tuples:
                    hit = self._circuit.and_((hit, *map(frame.coding.member, y, access.box)))
                hits[name, access.literal.positive].append(hit)
        return {key: self._circuit.or_(alternatives) for key, alternatives in hits.items()}

    def _set_bit(self, predicate: str, value: int) -> None:
        """Define a predicate's bit for the current time, as a variable or as the gate itself."""
        circuit, time = self._circuit, self._time
        name = Name.of(f"{predicate}@{time}", f"predicate {predicate} holds of y at time {time}")
        if Layout.of(self._program.layout).state_gates:
            if abs(value) in circuit.gates:
                circuit.names.setdefault(value, name)
            self._holds_of_y[predicate] = value
        else:
            variable = circuit.variable(Block.INNER, name)
            circuit.require(-variable, value)
            circuit.require(variable, -value)
            self._holds_of_y[predicate] = variable

    def _y_for(self, predicate: str) -> tuple[Vector, ...]:
        return self._y[: self._program.arities[predicate]]


def objects_read_at(position: int, reads: Sequence[ActiveAccess]) -> Domain:
    """Collect the objects that some read can have as its argument at this position."""
    domains = [read.box[position] for read in reads if position < len(read.box)]
    return frozenset().union(*domains)
