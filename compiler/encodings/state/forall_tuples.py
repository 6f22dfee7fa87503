"""The paper's ∀: one tuple y of objects, and a bit for each predicate and time that says p(y)."""

from collections import defaultdict
from collections.abc import Sequence

from qbfc.encodings.codings.binary import Binary
from qbfc.encodings.codings.coding import Coding, Vector
from qbfc.encodings.invariants.over_accesses import AccessInvariants, SplitClause
from qbfc.encodings.invariants.placement import InvariantClauses
from qbfc.encodings.state.lifted_state import LiftedState
from qbfc.encodings.step.accesses import ActiveAccess, by_atom
from qbfc.encodings.step.stage import StageCircuit
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.ir.circuit import FALSE, Block
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.formula import Domain
from qbfc.ir.template import Template


class ForallTuples(LiftedState):
    @staticmethod
    def relate(
        block: Template, reader: TimeFrame, writer: TimeFrame, invariants: AccessInvariants
    ) -> None:
        for read in reader.stage.plain_reads:
            invariants.confront(read, reader, reader.literal(read.active), writer, is_after=True)

    @staticmethod
    def takes(clause: SplitClause) -> bool:
        """Whether all of its fluent atoms fit the one tuple y."""
        longest = max((literal.terms for literal in clause.fluents), key=len)
        return all(x.terms == longest[: len(x.terms)] for x in clause.fluents)

    def __init__(
        self,
        coding: Coding,
        stages: tuple[StageCircuit, StageCircuit],
        invariants: InvariantClauses,
    ) -> None:
        step, goal = stages
        if not isinstance(coding, Binary):
            raise UsageError("the ∀ of the qbf encoding needs binary slots")
        self._program = program = step.program
        self._coding = coding
        self._circuit = coding.circuit
        self._time = 0
        self._invariants = invariants.inside
        reads = [use for stage in (step, goal) for use in stage.reads]
        inner = [name for name, predicate in program.predicates.items() if not predicate.outer]
        self._writes = step.writes
        if program.layout.narrow_bits:
            read = by_atom(reads)
            # Only atoms that are read need be right, unless an invariant speaks of them.
            whole = {
                literal.predicate for clause in invariants.inside for literal in clause.fluents
            }
            inner = [name for name in inner if name in read or name in whole]
            self._writes = [
                write
                for write in self._writes
                if write.predicate in whole or read[write.predicate].overlapping(write.box)
            ]
        self._arity = {name: program.predicates[name].initial.arity for name in inner}
        self._y = tuple(
            coding.universal(f"y{position + 1}", self._range(position, reads))
            for position in range(max(self._arity.values(), default=0))
        )
        self._now = {
            name: self._name(
                name, coding.lookup(program.predicates[name].initial, self._tuple(name), True)
            )
            for name in inner
        }

    def add_step(self, step: TimeFrame) -> None:
        self._read(step)
        self._write(step)

    def add_goal(self, goal: TimeFrame) -> None:
        self._read(goal)

    def _read(self, frame: TimeFrame) -> None:
        reads = frame.stage.reads
        if self._time == 0 and self._program.layout.outer_start:
            for access, active, _ in reads:
                if not access.variables:
                    self._circuit.require(
                        -frame.literal(active), frame.evaluator.holds(access.literal)
                    )
            reads = [use for use in reads if use.access.variables]
        for (name, positive), hit in self._hits(frame, reads).items():
            self._circuit.require(-hit, self._now[name] if positive else -self._now[name])

    def _write(self, frame: TimeFrame) -> None:
        circuit = self._circuit
        hits = self._hits(frame, self._writes)
        self._time += 1
        for name, now in self._now.items():
            if not self._program.predicates[name].static:
                added, deleted = hits.get((name, True), FALSE), hits.get((name, False), FALSE)
                after = circuit.or_((added, circuit.and_((now, -deleted))))
                self._now[name] = self._name(name, after)
        for clause in self._invariants:
            fluents = clause.fluents
            denial = clause.denial(frame.evaluator, [self._tuple(x.predicate) for x in fluents])
            circuit.require(
                *denial, *(self._now[x.predicate] * (1 if x.positive else -1) for x in fluents)
            )

    def _hits(
        self, frame: TimeFrame, accesses: Sequence[ActiveAccess]
    ) -> dict[tuple[str, bool], int]:
        """For each predicate and sign, whether one of the accesses touches y."""
        hits = defaultdict(list)
        for access, active, _ in accesses:
            name, _, positive = access.literal
            if name in self._now:
                hit = frame.evaluator.matches(access, self._tuple(name), frame.literal(active))
                hits[name, positive].append(hit)
        return {key: self._circuit.or_(options) for key, options in hits.items()}

    def _name(self, predicate: str, value: int) -> int:
        if self._program.layout.state_gates:
            if abs(value) in self._circuit.gates:
                self._circuit.names.setdefault(value, f"{predicate}@{self._time}")
            return value
        variable = self._circuit.variable(Block.INNER, f"{predicate}@{self._time}")
        self._circuit.require(-variable, value)
        self._circuit.require(variable, -value)
        return variable

    def _tuple(self, predicate: str) -> tuple[Vector, ...]:
        return self._y[: self._arity[predicate]]

    def _range(self, position: int, reads: Sequence[ActiveAccess]) -> Domain:
        return frozenset().union(*(use.box[position] for use in reads if position < len(use.box)))
