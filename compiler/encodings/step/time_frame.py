"""Looking at copies of a stage from another circuit."""

from collections.abc import Callable

from qbfc.encodings.codings.coding import Coding, Value, Vector
from qbfc.encodings.step.evaluation import Evaluator
from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.circuit import FALSE, TRUE
from qbfc.ir.constraints import Guard
from qbfc.ir.formula import Term
from qbfc.ir.template import Template


class TimeFrame:
    """One copy of a stage. `source` gives the literal of `coding`'s circuit for one of its own."""

    def __init__(self, stage: StageCircuit, coding: Coding, source: Callable[[int], int]) -> None:
        self.stage = stage
        self.evaluator = Evaluator(stage.program, coding, self.value)
        self._source = source
        self._vectors: dict[str, Vector] = {}

    @classmethod
    def imported(
        cls, stage: StageCircuit, coding: Coding, into: Template, role: str
    ) -> "TimeFrame":
        """A copy that reaches a template through its inputs `(role, literal)`."""

        def source(literal: int) -> int:
            stage.template.export(literal)
            return into.input((role, literal))

        return cls(stage, coding, source)

    def literal(self, literal: int) -> int:
        return literal if literal in (TRUE, FALSE) else self._source(literal)

    def guard(self, actions: Guard) -> int:
        return self.literal(self.stage.guard(actions))

    def value(self, term: Term) -> Value:
        if isinstance(term, int):
            return term
        if term not in self._vectors:
            vector = self.stage.slots[term]
            self._vectors[term] = Vector(vector.domain, tuple(map(self.literal, vector.literals)))
        return self._vectors[term]
