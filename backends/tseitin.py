"""Converts a circuit to CNF, and follows it as it grows.

`gate_clauses` makes the clauses of gates. This module adds those of instances, and numbers the
variables. The body of an instance is converted once. Each copy then only renames the literals in
those tables, with NumPy, which is why unrolling many steps is fast.
"""

from collections.abc import MutableMapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qbfc.backends.gate_clauses import ClauseTable, GateConverter
from qbfc.ir.circuit import TRUE, Circuit, Instance
from qbfc.ir.diagnostics import VerificationError

_converted_bodies: MutableMapping[Circuit, list[ClauseTable]] = WeakKeyDictionary()
"""The clauses of each template's circuit, shared by all formulas that copy it."""


class Tseitin:
    """The CNF of one circuit. Its variables are numbered densely, and 1 is the constant true."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.variable_count = TRUE
        self._variable_of_node = np.array([0, TRUE], dtype=np.int32)
        """0 for a node that has no CNF variable yet."""
        self._defined_literals: set[int] = set()
        self._gates_done = 0
        self._clauses_done = 0
        self._instances_done = 0
        self._has_asserted_true = False

    def drain(self, exports: Sequence[int] = ()) -> list[ClauseTable]:
        """The clauses for all that the circuit gained since the last call.

        Each literal of `exports` gets a CNF variable that is equivalent to it.
        """
        gates = self.circuit.gates
        new_clauses = self.circuit.clauses[self._clauses_done :]
        new_instances = self.circuit.instances[self._instances_done :]
        self._clauses_done += len(new_clauses)
        self._instances_done += len(new_instances)

        # A body may use an input with either sign, so a gate that feeds one is exported too.
        all_exports = list(exports)
        for instance in new_instances:
            all_exports += [node for node in instance.renaming.tolist() if abs(node) in gates]
        converter = GateConverter(gates, self._defined_literals, self._gates_done)
        self._gates_done = len(gates)
        tables = converter.convert(new_clauses, all_exports)
        for instance in new_instances:
            tables += _instance_clauses(instance)

        self._number_nodes([*tables, np.array(exports, dtype=np.int32)])
        tables = [_renamed(table, self._variable_of_node) for table in tables]
        if not self._has_asserted_true:
            self._has_asserted_true = True
            tables.insert(0, np.array([[TRUE]], dtype=np.int32))
        return tables

    def literal(self, literal: int) -> int:
        """The CNF literal for one of the circuit; 0 if no clause or export mentions it."""
        variable = int(self._variable_of_node[abs(literal)])
        return variable if literal > 0 else -variable

    def variables(self, nodes: Sequence[int]) -> NDArray[np.int32]:
        """The CNF variable of each node; 0 for one that no clause or export mentions."""
        return self._variable_of_node[np.array(nodes, dtype=np.intp)]

    def _number_nodes(self, tables: Sequence[NDArray[np.int32]]) -> None:
        """Give the next free variables to those nodes in the tables that have none."""
        growth = self.circuit.size + 1 - len(self._variable_of_node)
        self._variable_of_node = np.pad(self._variable_of_node, (0, growth))
        is_used = np.zeros(len(self._variable_of_node), dtype=bool)
        for table in tables:
            is_used[np.abs(table)] = True
        new_nodes = np.flatnonzero(is_used & (self._variable_of_node == 0))
        self._variable_of_node[new_nodes] = np.arange(len(new_nodes)) + self.variable_count + 1
        self.variable_count += len(new_nodes)


def _instance_clauses(instance: Instance) -> list[ClauseTable]:
    """The clauses of the instance's body, over the nodes of the circuit that holds it."""
    body = instance.body
    if body not in _converted_bodies:
        if body.instances or body.is_quantified:
            raise VerificationError("an instance's body has instances or a ∀ block of its own")
        converter = GateConverter(body.gates, defined=set())
        _converted_bodies[body] = converter.convert(body.clauses, instance.exports)
    tables = []
    for body_table in _converted_bodies[body]:
        table = _renamed(body_table, instance.renaming)
        is_needed = (table != TRUE).all(axis=1)
        tables.append(table[is_needed])
    return tables


def _renamed(table: ClauseTable, renaming: NDArray[np.int32]) -> ClauseTable:
    """The table with `renaming[n]` in place of each node n, under the same sign."""
    renamed: ClauseTable = renaming[np.abs(table)] * np.sign(table)
    return renamed
