"""The circuit IR: an ∃∀∃ prefix over hash-consed gates, and clauses over them that must hold.

A literal is a node's number, negative for its complement. Every gate is an AND; an OR is the
complement of one. A gate's inputs have lower numbers than the gate.
"""

from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

TRUE = 1
FALSE = -1


class Block(IntEnum):
    """The quantifier blocks, outermost first."""

    OUTER = 0
    UNIVERSAL = 1
    INNER = 2


class Stamp(NamedTuple):
    """A copy of the quantifier-free `body` whose node n is the literal `renaming[n]`."""

    body: "Circuit"
    renaming: NDArray[np.int32]
    exports: Sequence[int]
    """The literals of `body` that are used outside it."""


class Circuit:
    def __init__(self) -> None:
        self.size = TRUE
        """The highest node number."""
        self.variables: dict[int, Block] = {}
        self.gates: dict[int, tuple[int, ...]] = {}
        self.clauses: list[tuple[int, ...]] = []
        self.stamps: list[Stamp] = []
        """Only in circuits that go straight to CNF; see `qbfc.ir.template`."""
        self.names: dict[int, str] = {}
        self._gate_numbers: dict[tuple[int, ...], int] = {}

    @property
    def is_quantified(self) -> bool:
        return Block.UNIVERSAL in self.variables.values()

    def variable(self, block: Block = Block.OUTER, name: str = "") -> int:
        self.size += 1
        self.variables[self.size] = block
        if name:
            self.names[self.size] = name
        return self.size

    def and_(self, literals: Iterable[int]) -> int:
        inputs = set(literals)
        inputs.discard(TRUE)
        if len(inputs) < 2:
            return inputs.pop() if inputs else TRUE
        if FALSE in inputs or not inputs.isdisjoint([-literal for literal in inputs]):
            return FALSE
        key = tuple(sorted(inputs))
        number = self._gate_numbers.get(key)
        if number is None:
            self.size = number = self._gate_numbers[key] = self.size + 1
            self.gates[number] = key
        return number

    def or_(self, literals: Iterable[int]) -> int:
        return -self.and_([-literal for literal in literals])

    def iff(self, left: int, right: int) -> int:
        return self.and_((self.or_((-left, right)), self.or_((left, -right))))

    def require(self, *literals: int) -> None:
        """Demand that one of the literals is true."""
        if TRUE in literals:
            return
        if FALSE in literals:
            literals = tuple([literal for literal in literals if literal != FALSE])
        self.clauses.append(literals)

    def blocks(self) -> dict[int, Block]:
        """For each variable its block, and for each gate the outermost ∃ block it can stand in."""
        blocks = dict(self.variables)
        for number, inputs in self.gates.items():
            is_inner = any(blocks[abs(literal)] for literal in inputs)
            blocks[number] = Block.INNER if is_inner else Block.OUTER
        return blocks

    def copy_from(self, source: "Circuit", renaming: dict[int, int]) -> Callable[[int], int]:
        """Add the gates and clauses of `source`, whose variables are the literals in `renaming`.

        Constants fold on the way. Returns this circuit's literal for each of the source's.
        """
        renaming = {**renaming, TRUE: TRUE}

        def renamed(literal: int) -> int:
            return renaming[literal] if literal > 0 else -renaming[-literal]

        for node, inputs in source.gates.items():
            renaming[node] = self.and_(map(renamed, inputs))
        for clause in source.clauses:
            self.require(*map(renamed, clause))
        return renamed
