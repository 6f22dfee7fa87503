"""Converts a circuit to CNF, and follows it as it grows.

This is Tseitin's transformation as Plaisted and Greenbaum (1986) refined it. A gate's node serves
as its variable. For each literal of a gate that some clause uses, clauses say that the literal
implies its meaning. The converse is not needed: if a clause relies on the literal then its meaning
holds, and a model of the circuit satisfies all the clauses once each gate has its true value.

A gate with a single user is *private*. It needs no variable where it can be merged into that
user: an OR into a clause, an AND into an AND. Nothing is duplicated, since there is no other user.

The body of an instance is converted once. Each copy then only renames the literals in those
tables, with NumPy, which is why unrolling many steps is fast.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, MutableMapping, Sequence
from itertools import chain, islice
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qbfc.ir.circuit import FALSE, TRUE, Circuit, Instance
from qbfc.ir.diagnostics import VerificationError

ClauseTable: TypeAlias = NDArray[np.int32]
"""Clauses of one width, with a clause in each row."""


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
        converter = _GateConverter(gates, self._defined_literals, self._gates_done)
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
        converter = _GateConverter(body.gates, defined=set())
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


class _GateConverter:
    """Makes clauses over the circuit's nodes. A gate is an AND, and its complement an OR."""

    def __init__(
        self, gates: Mapping[int, tuple[int, ...]], defined: set[int], old_gates: int = 0
    ) -> None:
        """`defined` holds the gate literals that earlier rounds defined, and gains this round's.

        Those rounds saw the first `old_gates` gates, so none of these is private.
        """
        self._gates = gates
        self._new_gates = dict(islice(gates.items(), old_gates, None)) if old_gates else gates
        self._defined = defined
        self._private: set[int] = set()
        self._clauses: list[Sequence[int]] = []

    def convert(
        self, required: Sequence[Sequence[int]], exports: Sequence[int]
    ) -> list[ClauseTable]:
        """The required clauses, and the definitions of the gates that they rely on.

        Each literal of `exports` is defined in both directions, and so equals its meaning.
        """
        exported: list[int] = []
        for literal in exports:
            exported += (literal, -literal)
        self._find_private_gates(required, exported)
        for clause in required:
            if self._private.isdisjoint(map(abs, clause)):
                self._clauses.append(clause)
            else:
                self._require(clause)
        queue = [*exported, *chain.from_iterable(self._clauses)]
        # The loop goes on to the literals that each definition appends.
        for literal in queue:
            if literal not in self._defined and abs(literal) in self._gates:
                self._defined.add(literal)
                queue += self._define(literal)
        return _tables_by_width(self._clauses)

    def _find_private_gates(
        self, required: Sequence[Sequence[int]], exported: Sequence[int]
    ) -> None:
        uses = Counter(map(abs, chain(exported, *required, *self._new_gates.values())))
        self._private = {gate for gate in self._new_gates if uses[gate] == 1}

    def _require(self, clause: Sequence[int]) -> None:
        """Add a required clause, with its private gates merged in."""
        pending = [clause]
        while pending:
            flat = self._flattened(pending.pop())
            private_ands = [literal for literal in flat if literal in self._private]
            if len(private_ands) == 1 and len(flat) <= 2:
                # "a or (b and c)" becomes "a or b" and "a or c": one clause and variable fewer.
                (gate,) = private_ands
                flat.remove(gate)
                pending += [(*flat, conjunct) for conjunct in self._gates[gate]]
            else:
                self._clauses.append(flat)

    def _define(self, literal: int) -> list[int]:
        """Make a gate's literal imply its meaning, and return the literals that this relies on."""
        if literal > 0:
            return self._define_and(literal)
        meaning: Sequence[Sequence[int]] = self._if_then_else(literal)
        if not meaning:
            # An OR is the complement of the AND of its disjuncts' complements.
            meaning = [[-conjunct for conjunct in self._gates[-literal]]]
        used = []
        for clause in meaning:
            flat = self._flattened(clause)
            self._clauses.append((-literal, *flat))
            used += flat
        return used

    def _define_and(self, gate: int) -> list[int]:
        used = []
        conjuncts = list(self._gates[gate])
        # The loop goes on to the conjuncts of private ANDs, as they are appended.
        for conjunct in conjuncts:
            if conjunct in self._private:
                conjuncts += self._gates[conjunct]
            elif -conjunct in self._private:
                disjuncts = self._flattened((conjunct,))
                self._clauses.append((-gate, *disjuncts))
                used += disjuncts
            else:
                self._clauses.append((-gate, conjunct))
                used.append(conjunct)
        return used

    def _if_then_else(self, literal: int) -> tuple[tuple[int, int], ...]:
        """The two clauses of an OR of the form "(c and t) or (not c and e)"; else none.

        An XOR has this form. With a variable for each of the two ANDs it would take five clauses.
        """
        inputs = self._gates[-literal]
        if len(inputs) != 2 or -inputs[0] not in self._private or -inputs[1] not in self._private:
            return ()
        first_and = self._gates[-inputs[0]]
        second_and = self._gates[-inputs[1]]
        if len(first_and) != 2 or len(second_and) != 2:
            return ()
        for condition, then in (first_and, first_and[::-1]):
            if -condition in second_and:
                otherwise = second_and[1] if second_and[0] == -condition else second_and[0]
                return (-condition, then), (condition, otherwise)
        return ()

    def _flattened(self, clause: Sequence[int]) -> list[int]:
        """The clause with the disjuncts of its private ORs spliced in."""
        flat = []
        queue = list(clause)
        for literal in queue:
            if -literal in self._private and not self._if_then_else(literal):
                queue += [-conjunct for conjunct in self._gates[-literal]]
            else:
                flat.append(literal)
        return flat


def _tables_by_width(clauses: Sequence[Sequence[int]]) -> list[ClauseTable]:
    by_width: dict[int, list[Sequence[int]]] = defaultdict(list)
    for clause in clauses:
        if clause:
            by_width[len(clause)].append(clause)
        else:
            # Not every solver reads an empty clause.
            by_width[1].append((FALSE,))
    return [np.array(by_width[width], dtype=np.int32) for width in sorted(by_width)]
