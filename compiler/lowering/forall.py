"""The ∀ kept: one symbolic tuple y, and a bit for each predicate and time that says p(y)."""

from collections import defaultdict
from collections.abc import Sequence

from qbfc.ir.circuit import FALSE, Block
from qbfc.ir.constraints import Program
from qbfc.ir.formula import Domain
from qbfc.lowering.binary import Binary
from qbfc.lowering.coding import Vector
from qbfc.lowering.frames import Frame
from qbfc.lowering.stage import Link, StageCircuit, by_atom


class SymbolicState:
    def __init__(self, program: Program, coding: Binary, stages: Sequence[StageCircuit]) -> None:
        self._program = program
        self._coding = coding
        self._circuit = coding.circuit
        self._time = 0
        reads = [link for stage in stages for link in stage.reads]
        inner = [name for name, predicate in program.predicates.items() if not predicate.outer]
        self._writes = stages[0].writes
        if program.layout.narrow_bits:
            read = by_atom(reads)
            inner = [name for name in inner if name in read]
            self._writes = [w for w in self._writes if read[w.predicate].overlapping(w.box)]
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

    def read(self, frame: Frame) -> None:
        reads = frame.stage.reads
        if self._time == 0 and self._program.layout.outer_start:
            for access, active, _ in reads:
                if not access.variables:
                    self._circuit.require(
                        -frame.literal(active), frame.evaluator.holds(access.literal)
                    )
            reads = [link for link in reads if link.access.variables]
        for (name, positive), hit in self._hits(frame, reads).items():
            self._circuit.require(-hit, self._now[name] if positive else -self._now[name])

    def write(self, frame: Frame) -> None:
        circuit = self._circuit
        hits = self._hits(frame, self._writes)
        self._time += 1
        for name, now in self._now.items():
            if not self._program.predicates[name].static:
                added, deleted = hits.get((name, True), FALSE), hits.get((name, False), FALSE)
                after = circuit.or_((added, circuit.and_((now, -deleted))))
                self._now[name] = self._name(name, after)

    def _hits(self, frame: Frame, links: Sequence[Link]) -> dict[tuple[str, bool], int]:
        """For each predicate and sign, whether one of the accesses touches y."""
        hits = defaultdict(list)
        for access, active, _ in links:
            name, _, positive = access.literal
            if name in self._now:
                hit = frame.evaluator.matches(access, self._tuple(name), frame.literal(active))
                hits[name, positive].append(hit)
        return {key: self._circuit.or_(options) for key, options in hits.items()}

    def _name(self, predicate: str, value: int) -> int:
        if self._program.layout.state_gates:
            return value
        variable = self._circuit.variable(Block.INNER, f"{predicate}@{self._time}")
        self._circuit.require(-variable, value)
        self._circuit.require(variable, -value)
        return variable

    def _tuple(self, predicate: str) -> tuple[Vector, ...]:
        return self._y[: self._arity[predicate]]

    def _range(self, position: int, reads: Sequence[Link]) -> Domain:
        return frozenset().union(
            *(link.box[position] for link in reads if position < len(link.box))
        )
