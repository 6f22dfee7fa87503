"""Circuits with named ports, built once and copied for every step."""

from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np

from qbfc.ir.circuit import TRUE, Block, Circuit, Instance

Ports = dict[Hashable, int]


class Template:
    def __init__(self) -> None:
        self.circuit = Circuit()
        self.inputs: Ports = {}
        self.outputs: Ports = {}

    def input(self, port: Hashable) -> int:
        if port not in self.inputs:
            self.inputs[port] = self.circuit.variable()
        return self.inputs[port]

    def inline(
        self,
        target: Circuit,
        source: Callable[[Hashable], int],
        label: str,
        block: Block = Block.OUTER,
    ) -> Ports:
        """Copy gate by gate, folding constants. Returns the copy's outputs."""
        body = self.circuit
        renaming = {node: source(port) for port, node in self.inputs.items()}
        for node in body.variables:
            if node not in renaming:
                name = f"{body.names[node]}@{label}" if node in body.names else ""
                renaming[node] = target.variable(block, name)
        renamed = target.copy_from(body, renaming)
        return {port: renamed(literal) for port, literal in self.outputs.items()}

    def instantiate(
        self, target: Circuit, source: Callable[[Hashable], int], label: str = ""
    ) -> Ports:
        """Copy by reference, so that a back end can convert the body once and shift its clauses."""
        renaming = np.zeros(self.circuit.size + 1, dtype=np.int32)
        renaming[TRUE] = TRUE
        renaming[list(self.inputs.values())] = [source(port) for port in self.inputs]
        own = np.flatnonzero(renaming == 0)[1:]
        renaming[own] = np.arange(target.size + 1, target.size + 1 + len(own))
        target.size += len(own)
        target.instances.append(Instance(self.circuit, renaming, self._exports, label))
        exports = np.array(self._exports, dtype=np.int32)
        copies = renaming[np.abs(exports)] * np.sign(exports)
        return dict(zip(self.outputs, copies.tolist(), strict=True))

    @cached_property
    def _exports(self) -> list[int]:
        return list(self.outputs.values())
