"""The circuit IR: an ∃∀∃ prefix over hash-consed gates, and clauses over them that must hold.

A literal is a node's number, negative for its complement. Every gate is an AND; an OR is the
complement of one. A gate's inputs have lower numbers than the gate.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

TRUE = 1
FALSE = -1


def signed(literal: int, positive: bool) -> int:
    """The literal itself if `positive`, and otherwise its complement."""
    return literal if positive else -literal


class Block(IntEnum):
    """The quantifier blocks, outermost first."""

    OUTER = 0
    UNIVERSAL = 1
    INNER = 2


class Instance(NamedTuple):
    """A copy of the quantifier-free `body` whose node n is the literal `renaming[n]`."""

    body: "Circuit"
    renaming: NDArray[np.int32]
    exports: Sequence[int]
    """The literals of `body` that are used outside it."""
    label: str = ""
    """Follows the names of its variables, after an @."""


@dataclass(eq=False, repr=False)
class Circuit:
    """True if the variables, quantified block by block, can satisfy every clause."""

    size: int = TRUE
    """The highest node number. Node 1 is the constant true."""
    variables: dict[int, Block] = field(default_factory=dict)
    gates: dict[int, tuple[int, ...]] = field(default_factory=dict)
    """The literals of which each gate is the AND, in ascending order of gates."""
    clauses: list[tuple[int, ...]] = field(default_factory=list)
    """Each demands that one of its literals is true. An empty one is false."""
    names: dict[int, str] = field(default_factory=dict)
    """What variables, and the literals of some gates, stand for."""
    instances: list[Instance] = field(default_factory=list)
    """A short cut to qbfc's own CNF. It is empty in every circuit that a plug-in gets."""

    def __post_init__(self) -> None:
        # A copy made by `dataclasses.replace` must be free to grow.
        self.variables, self.gates = dict(self.variables), dict(self.gates)
        self.clauses, self.names = list(self.clauses), dict(self.names)
        self.instances = list(self.instances)
        self._gate_numbers = {inputs: number for number, inputs in self.gates.items()}

    @property
    def is_quantified(self) -> bool:
        return Block.UNIVERSAL in self.variables.values()

    def variable(self, block: Block = Block.OUTER, name: str = "") -> int:
        """A new variable's literal."""
        self.size += 1
        self.variables[self.size] = block
        if name:
            self.names[self.size] = name
        return self.size

    def and_(self, literals: Iterable[int]) -> int:
        """The literal of a gate, which is reused if it exists. Constants are folded."""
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
            is_inner = any(map(blocks.__getitem__, map(abs, inputs)))
            blocks[number] = Block.INNER if is_inner else Block.OUTER
        return blocks

    def cone(self, roots: Iterable[int]) -> dict[int, tuple[int, ...]]:
        """The gates that the literals depend on, each after its inputs."""
        needed = set(roots)
        found = []
        # A gate comes after its inputs, so one backward sweep meets every user before what it uses.
        for gate, inputs in reversed(self.gates.items()):
            if gate in needed or -gate in needed:
                needed.update(inputs)
                found.append((gate, inputs))
        return dict(reversed(found))

    def copy_from(self, source: "Circuit", renaming: dict[int, int]) -> Callable[[int], int]:
        """Add the gates and clauses of `source`, whose variables are the literals in `renaming`.

        Constants fold on the way. Returns this circuit's literal for each of the source's.
        """
        # Both signs are stored, which spares a Python call for each input of each gate.
        copies = {**renaming, TRUE: TRUE}
        copies |= {-node: -copy for node, copy in copies.items()}
        renamed = copies.__getitem__
        for node, inputs in source.gates.items():
            copies[node] = copy = self.and_(map(renamed, inputs))
            copies[-node] = -copy
        for clause in source.clauses:
            self.require(*map(renamed, clause))
        return renamed
