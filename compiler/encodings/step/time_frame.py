"""A stage at one point in time, as seen from another circuit.

A `StageCircuit` knows its slots and accesses by the literals of its own template. Code that relates
two steps works in another circuit, where each step has other literals. A time frame translates.
"""

from abc import ABC, abstractmethod

from qbfc.encodings.codings.coding import Coding, Value, Vector
from qbfc.encodings.step.evaluation import Evaluator
from qbfc.encodings.step.ports import InputPorts, Port, Role
from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.circuit import FALSE, TRUE
from qbfc.ir.constraints import Guard
from qbfc.ir.formula import Term
from qbfc.ir.template import Ports, Template


class TimeFrame(ABC):
    """One copy of a stage, in the literals of the coding's circuit."""

    def __init__(self, stage: StageCircuit, coding: Coding) -> None:
        self.stage = stage
        self.coding = coding
        self.circuit = coding.circuit
        self.evaluator = Evaluator(coding, self.value)
        """Evaluates formulas over this copy's slots, in the initial state."""
        self._slots: dict[str, Vector] = {}

    def literal(self, in_template: int) -> int:
        """Return this copy's literal for one of the stage's template."""
        if in_template in (TRUE, FALSE):
            return in_template
        return self._translate(in_template)

    def guard(self, actions: Guard) -> int:
        """Return a literal that is true if this copy takes one of the actions."""
        return self.literal(self.stage.guard(actions))

    def value(self, term: Term) -> Value:
        """Return an object's number as it is, and this copy's vector for a slot."""
        if isinstance(term, int):
            return term
        if term not in self._slots:
            vector = self.stage.slots[term]
            self._slots[term] = Vector(vector.domain, tuple(map(self.literal, vector.literals)))
        return self._slots[term]

    def arguments(self, terms: tuple[Term, ...]) -> tuple[Value, ...]:
        """Return the values that an atom's terms have in this copy."""
        return tuple(map(self.value, terms))

    @abstractmethod
    def _translate(self, in_template: int) -> int:
        """Do the work of `literal`, for one that is no constant."""


class CopiedFrame(TimeFrame):
    """A copy that is already in the formula. It shows what the stage's template exports."""

    def __init__(self, stage: StageCircuit, coding: Coding, outputs: Ports) -> None:
        super().__init__(stage, coding)
        self.outputs = outputs

    def _translate(self, in_template: int) -> int:
        return self.outputs[in_template]


class _InputFrame(TimeFrame):
    """The copy that will be wired to another template in a given role.

    Each literal that is asked for becomes an export of the stage, and an input of that template.
    """

    def __init__(self, stage: StageCircuit, coding: Coding, template: Template, role: Role) -> None:
        super().__init__(stage, coding)
        self._template = template
        self._role = role

    def _translate(self, in_template: int) -> int:
        self.stage.template.export(in_template)
        return self._template.input(Port(self._role, in_template))


def reader_and_writer(
    template: Template, coding: Coding, reader: StageCircuit, writer: StageCircuit
) -> tuple[TimeFrame, TimeFrame]:
    """Return the frames through which a template sees a stage, and a step before that stage.

    Both see the initial state, whose open atoms become inputs of the template.
    """
    coding.world = InputPorts(template, Role.WORLD)
    return (
        _InputFrame(reader, coding, template, Role.READER),
        _InputFrame(writer, coding, template, Role.WRITER),
    )
