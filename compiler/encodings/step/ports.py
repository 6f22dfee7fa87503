"""The inputs and outputs through which the copies of templates are wired together.

A template's outputs are a dictionary from keys to literals. A stage has two kinds of them:

- A *latch* hands a value from each step to the next, as in a sequential circuit. The key of a
  ground atom's latch is the atom, and the modules of `orderings/` define keys of their own.
- An *export* lets other templates see one of the stage's literals. Its key is that literal.

An input is a `Port`: it names a copy by the role that this plays, and one of that copy's outputs.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from enum import StrEnum
from typing import NamedTuple

from qbfc.ir.circuit import signed
from qbfc.ir.template import Ports, Template


class Role(StrEnum):
    """Where an input of a template comes from."""

    LATCH = "latch"
    """The latches of the previous step, or their initial values."""
    GOAL = "goal"
    """The caller that adds the goal."""
    READER = "reader"
    """The exports of the stage whose reads are being checked."""
    WRITER = "writer"
    """The exports of a step before that stage."""
    NEED = "need"
    """For the index of each lifted read, whether its literal must hold at this point in time."""
    WORLD = "world"
    """The initial value of each open atom of a conformant task."""
    OUTCOME = "outcome"
    """The value that each outcome atom has in this step."""
    LEADER = "leader"
    """The exports of the same step in the first of several worlds."""


class Port(NamedTuple):
    """An input of a template."""

    role: Role
    key: Hashable


GOAL_IS_REQUIRED = Port(Role.GOAL, "is required")
"""The input that switches a copy of the goal on."""


def wire(sources: Mapping[Role, Ports]) -> Callable[[Hashable], int]:
    """Return the function that gives a template's copy the literal for each of its inputs."""

    def literal_for(port: Hashable) -> int:
        assert isinstance(port, Port)
        return sources[port.role][port.key]

    return literal_for


class InputPorts(Ports):
    """A template's inputs of one role, by their keys. Each is made when it is first looked up."""

    def __init__(self, template: Template, role: Role) -> None:
        super().__init__()
        self._template = template
        self._role = role

    def __missing__(self, key: Hashable) -> int:
        self[key] = self._template.input(Port(self._role, key))
        return self[key]


class SequentialTemplate(Template):
    """The template of a stage, with latches and exports.

    It records each latch's initial value in `initial_latches`, which the step and the goal share.
    """

    def __init__(self, initial_latches: Ports) -> None:
        super().__init__()
        self._initial_latches = initial_latches

    def latch(self, key: Hashable, initial: int) -> int:
        """Return what the previous step stored under `key`. The first step sees `initial`."""
        self._initial_latches[key] = initial
        return self.input(Port(Role.LATCH, key))

    def store(self, key: Hashable, literal: int) -> None:
        """Set the value that a latch has after this step."""
        self.outputs[key] = literal

    def export(self, literal: int) -> None:
        """Make a literal of this template visible in the outputs of each copy."""
        self.outputs[literal] = literal

    def follower(self, shared: Collection[int]) -> Template:
        """Return what a second copy adds to a first, if the two agree on the `shared` variables.

        A gate or clause over those alone is left out. What the rest needs of it becomes an export
        of this template, and an input of the new one.
        """
        part = Template()
        ports = {variable: port for port, variable in self.inputs.items()}
        own: dict[int, int] = {}
        for variable in self.circuit.variables:
            if variable not in shared:
                is_input = variable in ports
                own[variable] = part.input(ports[variable]) if is_input else part.circuit.variable()

        def is_own(literals: Iterable[int]) -> bool:
            return not own.keys().isdisjoint(map(abs, literals))

        def renamed(literal: int) -> int:
            node = abs(literal)
            if node in own:
                return signed(own[node], literal > 0)
            self.export(node)
            return signed(part.input(Port(Role.LEADER, node)), literal > 0)

        for gate, inputs in self.circuit.gates.items():
            if is_own(inputs):
                own[gate] = part.circuit.and_(map(renamed, inputs))
        for clause in filter(is_own, self.circuit.clauses):
            part.circuit.require(*map(renamed, clause))
        part.outputs = {key: renamed(out) for key, out in self.outputs.items() if abs(out) in own}
        return part
