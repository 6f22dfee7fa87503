"""From gates to clauses, incrementally."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from qbfc.ir.circuit import TRUE, Circuit, Stamp

Clauses = list[NDArray[np.int32]]
"""Tables with a clause in each row, since clauses of one width share a table."""


class Tseitin:
    """Converts a growing circuit to CNF over densely numbered variables.

    A gate is defined only in the directions in which it is used, unless `two_sided`, and an OR
    that has one user becomes part of that user's clause. CNF variable 1 is the constant true.
    """

    def __init__(self, circuit: Circuit, two_sided: bool = False) -> None:
        self.circuit = circuit
        self.variable_count = TRUE
        self._two_sided = two_sided
        self._numbers = np.array([0, TRUE], dtype=np.int32)
        self._defined: set[int] = set()
        self._bodies: dict[Circuit, Clauses] = {}
        self._clauses_done = self._stamps_done = 0
        self._pending: Clauses = [np.array([[TRUE]], dtype=np.int32)]

    def drain(self, exports: Sequence[int] = ()) -> Clauses:
        """The clauses for all that the circuit gained since the last call.

        Each literal of `exports` gets a CNF variable that is equivalent to it.
        """
        stamps = self.circuit.stamps[self._stamps_done :]
        clauses = self.circuit.clauses[self._clauses_done :]
        self._stamps_done += len(stamps)
        self._clauses_done += len(clauses)
        gates = self.circuit.gates
        fed = [node for s in stamps for node in s.renaming.tolist() if abs(node) in gates]
        tables = _convert(gates, clauses, [*exports, *fed], self._defined, self._two_sided)
        for stamp in stamps:
            tables += self._copy(stamp)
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

    def _copy(self, stamp: Stamp) -> Clauses:
        body = stamp.body
        if body not in self._bodies:
            self._bodies[body] = _convert(
                body.gates, body.clauses, stamp.exports, set(), self._two_sided
            )
        copies = (_renamed(table, stamp.renaming) for table in self._bodies[body])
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


def _convert(
    gates: dict[int, tuple[int, ...]],
    required: Sequence[tuple[int, ...]],
    exports: Sequence[int],
    defined: set[int],
    two_sided: bool,
) -> Clauses:
    """Clauses over node numbers. `defined` holds the gate literals that imply their meaning."""
    users = Counter(map(abs, chain(*(exports, exports), *required, *gates.values())))
    by_width: dict[int, list[Sequence[int]]] = defaultdict(list)

    def is_private(node: int) -> bool:
        return users[node] == 1 and node not in defined and -node not in defined

    def definition(literal: int) -> Iterable[Sequence[int]]:
        if literal > 0:
            return [(-literal, part) for part in gates[literal]]
        return [(-literal, *[-part for part in gates[-literal]])]

    # Each entry is a clause, and whether its first literal is the gate that it defines.
    work: list[tuple[Sequence[int], bool]] = [(clause, False) for clause in reversed(required)]

    def define(literal: int) -> None:
        for side in (literal, -literal) if two_sided else (literal,):
            if side not in defined:
                defined.add(side)
                work.extend((clause, True) for clause in definition(side))

    for literal in exports:
        if abs(literal) in gates:
            define(literal)
            define(-literal)
    nodes = gates.keys()
    while work:
        clause, is_definition = work.pop()
        if nodes.isdisjoint(map(abs, clause)):
            by_width[len(clause)].append(clause)
            continue
        flat, rest = list(clause[:is_definition]), list(clause[is_definition:])
        while rest:
            literal = rest.pop()
            if -literal in gates and is_private(-literal) and not (two_sided and is_definition):
                rest += [-part for part in gates[-literal]]
            else:
                flat.append(literal)
        last = flat[-1] if is_definition else max(flat)
        is_last_an_and = last in gates and is_private(last) and not (two_sided and is_definition)
        if len(flat) <= 2 and is_last_an_and and (len(flat) == 1 or abs(min(flat)) not in gates):
            others = [literal for literal in flat if literal != last]
            work += [((*others, part), is_definition) for part in gates[last]]
            continue
        for literal in flat[is_definition:]:
            if abs(literal) in gates:
                define(literal)
        by_width[len(flat)].append(flat)
    if by_width.pop(0, None):
        by_width[1].append((-TRUE,))
    return [np.array(by_width[width], dtype=np.int32) for width in sorted(by_width)]
