"""From gates to clauses, incrementally."""

from collections import Counter, defaultdict
from collections.abc import MutableMapping, Sequence
from itertools import chain
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qbfc.ir.circuit import FALSE, TRUE, Circuit, Instance
from qbfc.ir.diagnostics import VerificationError

Gates = dict[int, tuple[int, ...]]
Clauses = list[NDArray[np.int32]]
"""Tables with a clause in each row, since clauses of one width share a table."""

_bodies: MutableMapping[Circuit, Clauses] = WeakKeyDictionary()
"""A template is converted once, however many formulas copy it."""


class Tseitin:
    """Converts a growing circuit to CNF over densely numbered variables.

    A gate is defined only in the directions in which it is used, and one that
    has a single user dissolves into it where it can. CNF variable 1 is the constant true.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.variable_count = TRUE
        self._numbers = np.array([0, TRUE], dtype=np.int32)
        self._defined: set[int] = set()
        self._clauses_done = self._instances_done = 0
        self._pending: Clauses = [np.array([[TRUE]], dtype=np.int32)]

    def drain(self, exports: Sequence[int] = ()) -> Clauses:
        """The clauses for all that the circuit gained since the last call.

        Each literal of `exports` gets a CNF variable that is equivalent to it.
        """
        instances = self.circuit.instances[self._instances_done :]
        clauses = self.circuit.clauses[self._clauses_done :]
        self._instances_done += len(instances)
        self._clauses_done += len(clauses)
        gates = self.circuit.gates
        fed = [node for s in instances for node in s.renaming.tolist() if abs(node) in gates]
        tables = _Conversion(gates, self._defined).run(clauses, [*exports, *fed])
        for instance in instances:
            tables += self._copy(instance)
        self._number([*tables, np.array(exports, dtype=np.int32)])
        tables = self._pending + [_renamed(table, self._numbers) for table in tables]
        self._pending = []
        return tables

    def literal(self, literal: int) -> int:
        """The CNF literal for one of the circuit; 0 if no clause or export mentions it."""
        number = int(self._numbers[abs(literal)])
        return number if literal > 0 else -number

    def variables(self, nodes: Sequence[int]) -> NDArray[np.int32]:
        """As `literal`, for many nodes at once."""
        return self._numbers[np.array(nodes, dtype=np.intp)]

    def _copy(self, instance: Instance) -> Clauses:
        body = instance.body
        if body not in _bodies:
            if body.instances or body.is_quantified:
                raise VerificationError("an instance's body has instances or a ∀ block of its own")
            conversion = _Conversion(body.gates, set())
            _bodies[body] = conversion.run(body.clauses, instance.exports)
        copies = (_renamed(table, instance.renaming) for table in _bodies[body])
        return [table[(table != TRUE).all(axis=1)] for table in copies]

    def _number(self, tables: Clauses) -> None:
        self._numbers = np.pad(self._numbers, (0, self.circuit.size + 1 - len(self._numbers)))
        is_used = np.zeros(len(self._numbers), dtype=bool)
        for table in tables:
            is_used[np.abs(table)] = True
        new = np.flatnonzero(is_used & (self._numbers == 0))
        self._numbers[new] = np.arange(len(new)) + self.variable_count + 1
        self.variable_count += len(new)


def _renamed(table: NDArray[np.int32], renaming: NDArray[np.int32]) -> NDArray[np.int32]:
    renamed: NDArray[np.int32] = renaming[np.abs(table)] * np.sign(table)
    return renamed


class _Conversion:
    """Clauses over node numbers. `defined` holds the gate literals that imply their meaning."""

    def __init__(self, gates: Gates, defined: set[int]) -> None:
        self._gates, self._defined = gates, defined
        self._private: set[int] = set()
        """Gates with one user and no variable yet, which can dissolve into that user."""
        self._clauses: list[Sequence[int]] = []

    def run(self, required: Sequence[Sequence[int]], exports: Sequence[int]) -> Clauses:
        gates, defined, clauses = self._gates, self._defined, self._clauses
        both_ways = [side for literal in exports for side in (literal, -literal)]
        users = Counter(map(abs, chain(both_ways, *required, *gates.values())))
        self._private = {gate for gate in gates if users[gate] == 1}.difference(map(abs, defined))
        for clause in required:
            if self._private.isdisjoint(map(abs, clause)):
                clauses.append(clause)
            else:
                self._require(clause)
        needed = [*both_ways, *chain.from_iterable(clauses)]
        # The loop goes on to the literals that definitions append.
        for literal in needed:
            if literal not in defined and abs(literal) in gates:
                defined.add(literal)
                needed += self._define(literal)
        by_width: dict[int, list[Sequence[int]]] = defaultdict(list)
        for clause in clauses:
            by_width[len(clause) or 1].append(clause or (FALSE,))
        return [np.array(by_width[width], dtype=np.int32) for width in sorted(by_width)]

    def _require(self, clause: Sequence[int]) -> None:
        work = [clause]
        while work:
            flat = self._disjuncts(work.pop())
            ands = [literal for literal in flat if literal in self._private]
            if len(ands) == 1 and len(flat) <= 2:
                # Distributing one literal over an AND saves a clause and a variable.
                flat.remove(ands[0])
                work += [(*flat, part) for part in self._gates[ands[0]]]
            else:
                self._clauses.append(flat)

    def _define(self, literal: int) -> list[int]:
        """Make a gate's literal imply its meaning. Gives the literals that this relies on."""
        if branches := self._branches(literal):
            cases = list(map(self._disjuncts, branches))
            self._clauses += [(-literal, *case) for case in cases]
            return [*chain.from_iterable(cases)]
        if literal < 0:
            used = self._disjuncts([-part for part in self._gates[-literal]])
            self._clauses.append((-literal, *used))
            return used
        used, parts = [], list(self._gates[literal])
        for part in parts:
            if part in self._private:
                parts += self._gates[part]
            else:
                options = self._disjuncts((part,)) if -part in self._private else (part,)
                self._clauses.append((-literal, *options))
                used += options
        return used

    def _branches(self, literal: int) -> tuple[tuple[int, int], ...]:
        """The two clauses of an if-then-else, such as an XOR. As an OR of ANDs it takes five."""
        parts = self._gates.get(-literal, ())
        if len(parts) != 2 or -parts[0] not in self._private or -parts[1] not in self._private:
            return ()
        first, second = self._gates[-parts[0]], self._gates[-parts[1]]
        if len(first) == len(second) == 2:
            for test, then in (first, first[::-1]):
                if -test in second:
                    otherwise = second[1] if second[0] == -test else second[0]
                    return (-test, then), (test, otherwise)
        return ()

    def _disjuncts(self, clause: Sequence[int]) -> list[int]:
        """The clause with its private ORs spliced in."""
        flat, rest = [], list(clause)
        for literal in rest:
            if -literal in self._private and not self._branches(literal):
                rest += [-part for part in self._gates[-literal]]
            else:
                flat.append(literal)
        return flat
