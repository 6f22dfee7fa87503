"""Circuits with named ports, built once and copied for every step.

There are two ways to copy. `inline` gives plain gates and folds constants. `instantiate` only
notes the copy, which is many times faster, but only qbfc's own CNF writer understands the result.
"""

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np

from qbfc.ir.circuit import TRUE, Block, Circuit, name_in_copy

Ports: TypeAlias = dict[Hashable, int]
"""The literal of each port. A port's name is whatever the template's author finds handy."""

PortSource: TypeAlias = Callable[[Hashable], int]
"""Gives the literal of the target circuit that an input port is connected to."""


def copy_circuit(
    body: Circuit, target: Circuit, given: Mapping[int, int], block: int, label: str
) -> Callable[[int], int]:
    """Copy `body` into `target`, and return the target's literal for each of the body's.

    `given` has the literals for some of the body's variables. The others become new variables of
    `block`, and have `@label` after their names.
    """
    renaming = dict(given)
    for node in body.variables:
        if node not in renaming:
            name = name_in_copy(body.names[node], label) if node in body.names else ""
            renaming[node] = target.variable(block, name)
    return target.copy_from(body, renaming)


class Template:
    """A circuit without quantifiers. Its variables are inputs, or else are new in each copy."""

    def __init__(self) -> None:
        self.circuit = Circuit()
        self.inputs: Ports = {}
        self.outputs: Ports = {}

    def input(self, port: Hashable) -> int:
        """The variable of an input port, which is made on first use."""
        if port not in self.inputs:
            self.inputs[port] = self.circuit.variable()
        return self.inputs[port]

    def inline(
        self, target: Circuit, source: PortSource, label: str, block: int = Block.OUTER
    ) -> Ports:
        """Copy gate by gate into `target`, and return the copy's outputs.

        The copy's new variables go into `block`, and have `@label` after their names.
        """
        inputs = {node: source(port) for port, node in self.inputs.items()}
        renamed = copy_circuit(self.circuit, target, inputs, block, label)
        return {port: renamed(literal) for port, literal in self.outputs.items()}

    def instantiate(
        self, target: Circuit, source: PortSource, label: str = "", condition: int = TRUE
    ) -> Ports:
        """Add an `Instance` to `target`, and return the copy's outputs.

        The template must be complete, since its body is converted to clauses only once.
        """
        inputs = {node: source(port) for port, node in self.inputs.items()}
        exports = self._output_literals
        renaming = target.add_instance(self.circuit, inputs, exports, label, condition)
        outputs = np.array(exports, dtype=np.int32)
        copied_outputs = renaming[np.abs(outputs)] * np.sign(outputs)
        return dict(zip(self.outputs, copied_outputs.tolist(), strict=True))

    @cached_property
    def _output_literals(self) -> list[int]:
        return list(self.outputs.values())
