"""The circuit IR: a quantifier prefix over shared AND gates, and clauses over them that must hold.

A node is a variable, a gate, or the constant true. A literal is a node's number, negative for its
complement. Every gate is an AND; an OR is the complement of one. A gate's inputs have lower numbers
than the gate.

Each variable stands in a numbered block. Lower blocks are further out, even ones are ∃ and odd ones
are ∀. The numbers may have gaps: `Circuit.prefix` gives the prefix that they come to.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from numbers import Integral
from operator import neg
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbfc.ir.diagnostics import VerificationError

TRUE = 1
FALSE = -1


def signed(literal: int, positive: bool) -> int:
    """The literal itself if `positive`, and otherwise its complement."""
    return literal if positive else -literal


class Block(IntEnum):
    """The names of the first three blocks, which make ∃∀∃. Further blocks are plain numbers."""

    OUTER = 0
    UNIVERSAL = 1
    INNER = 2


def is_universal(block: int) -> bool:
    return block % 2 == 1


def checked_block(block: object) -> int:
    """The block as it is stored: a member of `Block` if there is one, and otherwise an `int`."""
    if isinstance(block, bool) or not isinstance(block, Integral) or int(block) < 0:
        raise VerificationError(f"a block is a whole number from 0 up, not {block!r:.60}")
    number = int(block)
    return Block(number) if number <= Block.INNER else number


class Quantified(NamedTuple):
    """The variables under one quantifier of a prefix."""

    level: int
    """Their block, once blocks are numbered without gaps. A prefix that starts with ∀ has no 0."""
    variables: list[int]

    @property
    def is_universal(self) -> bool:
        return is_universal(self.level)

    @property
    def quantifier(self) -> str:
        return "forall" if self.is_universal else "exists"


def prefix_of(variables_by_block: Mapping[int, Sequence[int]]) -> list[Quantified]:
    """The blocks, outermost first, with empty ones dropped and neighbours of one kind merged."""
    prefix: list[Quantified] = []
    level = 0
    for block, variables in sorted(variables_by_block.items()):
        if not variables:
            continue
        if is_universal(block) != is_universal(level):
            level += 1
        if not prefix or prefix[-1].level != level:
            prefix.append(Quantified(level, []))
        prefix[-1].variables.extend(variables)
    return prefix


class Name(str):
    """A name that also says in words what its variable stands for, for a file's legend."""

    meaning: str
    is_after_step: bool
    """Whether the variable is a template's, and belongs to the state after each copy's step."""

    @classmethod
    def of(cls, name: str, meaning: str, is_after_step: bool = False) -> "Name":
        made = cls(name)
        made.meaning, made.is_after_step = meaning, is_after_step
        return made


def name_in_copy(name: str, label: str) -> str:
    """The name of a template's variable in one copy. A label that is a number is the step's."""
    if isinstance(name, Name) and name.is_after_step and label.isdecimal():
        return Name.of(f"{name}@{label}", f"{name.meaning} at time {int(label) + 1}")
    return f"{name}@{label}"


class Instance(NamedTuple):
    """A copy of the quantifier-free `body` whose node n is the literal `renaming[n]`."""

    body: "Circuit"
    renaming: NDArray[np.int32]
    exports: Sequence[int]
    """The literals of `body` that are used outside it."""
    label: str = ""
    """Follows the names of its variables, after an @."""
    inputs: Sequence[int] = ()
    """The nodes of `body` that stand for literals from outside. The others are the copy's own."""
    condition: int = TRUE
    """A literal over ∀ variables. Where it is false, there is no copy and its exports are false."""

    def own_exports(self) -> dict[int, int]:
        """For each exported node of the body that is no input, the node of its copy."""
        nodes = sorted(set(map(abs, self.exports)).difference(self.inputs, (TRUE,)))
        return dict(zip(nodes, self.renaming[nodes].tolist(), strict=True))


@dataclass(eq=False, repr=False)
class Circuit:
    """A formula that is true if the variables, quantified block by block, satisfy every clause."""

    size: int = TRUE
    """The highest node number. Node 1 is the constant true."""
    variables: dict[int, int] = field(default_factory=dict)
    """The block of each variable."""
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
        self.variables = dict(self.variables)
        self.gates = dict(self.gates)
        self.clauses = list(self.clauses)
        self.names = dict(self.names)
        self.instances = list(self.instances)
        self._gate_with_inputs = {inputs: gate for gate, inputs in self.gates.items()}

    def variable(self, block: int = Block.OUTER, name: str = "") -> int:
        """A new variable's literal. The block is any number from 0 up: even is ∃, and odd is ∀."""
        if type(block) is not Block:
            block = checked_block(block)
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
        if FALSE in inputs:
            return FALSE
        ordered = sorted(inputs)
        has_both_signs = ordered[0] < 0 < ordered[-1]
        if has_both_signs and not inputs.isdisjoint(map(neg, ordered)):
            return FALSE
        return self._gate(tuple(ordered))

    def _gate(self, sorted_inputs: tuple[int, ...]) -> int:
        """The gate with these inputs, which are distinct nodes and no constant."""
        gate = self._gate_with_inputs.setdefault(sorted_inputs, self.size + 1)
        if gate > self.size:
            self.size = gate
            self.gates[gate] = sorted_inputs
        return gate

    def or_(self, literals: Iterable[int]) -> int:
        """A literal that is true if one of the literals is."""
        return -self.and_(map(neg, literals))

    def iff(self, left: int, right: int) -> int:
        """A literal that is true if the two have the same value."""
        return self.and_((self.or_((-left, right)), self.or_((left, -right))))

    def require(self, *literals: int) -> None:
        """Demand that one of the literals is true."""
        if TRUE in literals:
            return
        if FALSE in literals:
            literals = tuple([literal for literal in literals if literal != FALSE])
        self.clauses.append(literals)

    def copy_from(self, source: "Circuit", renaming: dict[int, int]) -> Callable[[int], int]:
        """Add the gates and clauses of `source`, whose variables are the literals in `renaming`.

        Constants fold on the way. Returns this circuit's literal for each of the source's.
        """
        # This is the hot loop of unrolling a QBF. Both signs are stored, so that renaming is a
        # plain look-up. A negative literal indexes from the end.
        copies = [0] * (2 * source.size + 1)
        for node, copy in {**renaming, TRUE: TRUE}.items():
            copies[node] = copy
            copies[-node] = -copy
        renamed = copies.__getitem__

        # Only a gate or clause with one of these literals can be simplified, and few have one.
        folding = _folding_literals(renaming)
        for gate, inputs in source.gates.items():
            old_size = self.size
            if not folding.isdisjoint(inputs):
                copy = self.and_(map(renamed, inputs))
            elif len(inputs) == 2:
                first, second = copies[inputs[0]], copies[inputs[1]]
                copy = self._gate((first, second) if first < second else (second, first))
            else:
                copy = self._gate(tuple(sorted(map(renamed, inputs))))
            copies[gate] = copy
            copies[-gate] = -copy
            if self.size == old_size:
                # The copy is no new node, so it may be a constant, or that of another node too.
                folding.update((gate, -gate))
        for clause in source.clauses:
            if folding.isdisjoint(clause):
                self.clauses.append(tuple(map(renamed, clause)))
            else:
                self.require(*map(renamed, clause))
        return renamed

    def add_instance(
        self,
        body: "Circuit",
        inputs: Mapping[int, int],
        exports: Sequence[int],
        label: str = "",
        condition: int = TRUE,
    ) -> NDArray[np.int32]:
        """Note a copy of `body` with these literals for some of its nodes. Returns its renaming."""
        renaming = np.zeros(body.size + 1, dtype=np.int32)
        renaming[TRUE] = TRUE
        renaming[list(inputs)] = list(inputs.values())
        # All other nodes get new numbers. Entry 0 stands for no node.
        own_nodes = np.flatnonzero(renaming == 0)[1:]
        renaming[own_nodes] = np.arange(self.size + 1, self.size + 1 + len(own_nodes))
        self.size += len(own_nodes)
        self.instances.append(Instance(body, renaming, exports, label, tuple(inputs), condition))
        return renaming

    @property
    def is_quantified(self) -> bool:
        """Whether any variable is under a ∀."""
        return any(is_universal(block) for block in set(self.variables.values()))

    def variables_by_block(self) -> defaultdict[int, list[int]]:
        by_block = defaultdict(list)
        for variable, block in self.variables.items():
            by_block[block].append(variable)
        return by_block

    def prefix(self) -> list[Quantified]:
        """The quantifiers, outermost first. They alternate, and each has a variable."""
        return prefix_of(self.variables_by_block())

    def blocks(self) -> dict[int, int]:
        """For each variable its block, and for each gate the outermost ∃ block it can stand in.

        A gate is a function of its inputs, so it need only lie inside each ∀ that they depend on.
        """
        # For each node, the outermost ∃ block of a gate that reads it.
        reader_block = {TRUE: 0}
        inside_last_forall = 0
        for quantified in self.prefix():
            if quantified.is_universal:
                inside_last_forall = self.variables[quantified.variables[-1]] + 1
            reader_block.update(dict.fromkeys(quantified.variables, inside_last_forall))
        # This loop runs over every input of a large QBF, so it is left to `map`.
        look_up = reader_block.__getitem__
        for gate, inputs in self.gates.items():
            reader_block[gate] = max(map(look_up, map(abs, inputs)), default=0)
        del reader_block[TRUE]
        return reader_block | self.variables

    def cone(self, roots: Iterable[int]) -> dict[int, tuple[int, ...]]:
        """The gates that the literals depend on, each after its inputs."""
        needed = set(roots)
        cone = dict(self.gates)
        # A gate comes after its inputs, so one backward sweep meets every user before what it uses.
        for gate, inputs in reversed(self.gates.items()):
            if gate in needed or -gate in needed:
                needed.update(inputs)
            else:
                del cone[gate]
        return cone


def _folding_literals(renaming: Mapping[int, int]) -> set[int]:
    """The literals whose copy is a constant, or is the same node as that of an earlier one."""
    folding = {TRUE, FALSE}
    taken = {TRUE}
    for node, copy in renaming.items():
        if abs(copy) in taken:
            folding.update((node, -node))
        taken.add(abs(copy))
    return folding
