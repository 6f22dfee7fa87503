"""A quantified circuit, copied for some values of its ∀ variables into one that has no ∀.

The *support* of a node is the set of ∀ variables that it can depend on. For a gate, those are the
ones among its inputs' supports. For an ∃ variable, they are all that come before it in the prefix.
A node is copied once for each *row* of values of its support, and constants fold on the way:

    support        rows         copies of a gate
    none           ()           1
    y₁             a, b         2      such as "x₁ = y₁"
    y₁, y₂         aa, ab, ba   3      such as "x₁ = y₁ and x₂ = y₂", which reads the copies above

Every copy of a clause follows from the quantified circuit. So if the copies contradict each other,
that circuit is false. If they are satisfiable and no row is missing, it is true.

Rows can be added, and the circuit can grow. Only the copies that are then missing are made.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, product, repeat
from operator import neg
from typing import NamedTuple, TypeAlias

from qbfc.ir.circuit import FALSE, TRUE, Circuit, Instance, is_universal, signed
from qbfc.ir.diagnostics import UsageError

Row: TypeAlias = tuple[int, ...]
"""For each variable of a support, a constant or the copy of an outer literal."""

_MAX_SEPARATE_VARIABLES = 64
"""The variables of a larger ∀ block all get one support. Else nearly each gate had its own."""


class WholeLimits(NamedTuple):
    """Clauses are copied for all rows at once if either limit is kept."""

    bits: int = 6
    """The variables in their support."""
    copies: int = 200_000
    """The copies of gates and clauses that it takes."""


@dataclass(eq=False)
class Support:
    """A set of ∀ variables, with the nodes and clauses that depend on just these."""

    variables: tuple[int, ...]
    is_whole: bool = False
    """Whether it has all its rows."""
    rows: dict[Row, int] = field(default_factory=dict)
    """The rows, numbered from 0."""
    parts: dict["Support", list[int]] = field(default_factory=dict)
    """For each smaller support that is read here, the number that each row has there."""
    nodes: list[int | Instance] = field(default_factory=list)
    clauses: list[tuple[int, ...]] = field(default_factory=list)
    rows_done: int = 0
    nodes_done: int = 0
    clauses_done: int = 0

    def number(self, row: Row) -> int:
        """Return the row's number. A new row is added."""
        return self.rows.setdefault(row, len(self.rows))


class ExpandedCircuit:
    """Follows `source`, which may gain anything but ∀ variables, and fills `circuit`."""

    def __init__(self, source: Circuit, limits: WholeLimits) -> None:
        self.source = source
        self.circuit = Circuit()
        self.gates: dict[int, tuple[int, ...]] = {}
        """The source's gates, and as gates of one input the variables that equal a literal."""
        self.lazy: list[Support] = []
        """The supports that have clauses, and get a row only when `add_row` is called."""
        self.copy_count = 0
        self._limits = limits
        self._supports: dict[int, Support] = {}
        """By their masks, which have one bit for each ∀ variable."""
        self.universals = sorted(
            (node for node, block in source.variables.items() if is_universal(block)),
            key=source.variables.__getitem__,
        )
        self._masks = {TRUE: 0}
        """The support of each node, as a mask."""
        self._copies: dict[int, list[int]] = {TRUE: [TRUE]}
        """For each node, its copy for each row of its support."""
        self._support(0).number(())
        self._mask_before: dict[int, int] = {}
        self._seen = (0, 0, 0, 0)

    def support_of(self, literal: int) -> Support:
        return self._supports[self._masks[abs(literal)]]

    def copy_of(self, literal: int, values: Mapping[int, int]) -> int:
        """Return a literal's copy for these values of the ∀, or FALSE if no clause needed one."""
        support = self.support_of(literal)
        number = support.rows.get(tuple([values[variable] for variable in support.variables]))
        copy = FALSE if number is None else self._copies[abs(literal)][number]
        return copy if literal > 0 else -copy

    def add_row(self, values: Mapping[int, int]) -> None:
        """Have all clauses copied for these values of the ∀, at the next `update`."""
        for support in self.lazy:
            support.number(tuple([values[variable] for variable in support.variables]))

    def most_rows(self) -> int:
        return max(len(support.rows) for support in self._supports.values())

    def update(self) -> None:
        """Make the copies for all that is new: rows, and what the source has gained."""
        self._sort_in_new_parts()
        ascending = sorted(self._supports.values(), key=lambda support: len(support.variables))
        for support in reversed(ascending):
            _hand_rows_to_parts(support)
        for support in ascending:
            # What is old needs only the new rows.
            if support.rows_done < len(support.rows):
                old_nodes = support.nodes[: support.nodes_done]
                old_clauses = support.clauses[: support.clauses_done]
                self._copy(support, old_nodes, old_clauses, support.rows_done)
            new_nodes = support.nodes[support.nodes_done :]
            self._copy(support, new_nodes, support.clauses[support.clauses_done :], first_row=0)
            support.rows_done = len(support.rows)
            support.nodes_done, support.clauses_done = len(support.nodes), len(support.clauses)

    def _sort_in_new_parts(self) -> None:
        """Give each new node, instance and clause to its support."""
        source = self.source
        parts = (source.variables, source.gates, source.instances, source.clauses)
        sizes = (len(parts[0]), len(parts[1]), len(parts[2]), len(parts[3]))
        if sizes == self._seen:
            return
        variables = list(islice(source.variables, self._seen[0], None))
        gates = list(islice(source.gates, self._seen[1], None))
        instances = source.instances[self._seen[2] :]
        clauses = source.clauses[self._seen[3] :]
        self._seen = sizes

        equals = _equated_nodes(clauses)
        in_order: list[tuple[int, int | Instance]] = [(node, node) for node in (*variables, *gates)]
        # An instance comes right after the last node that it reads.
        in_order += [(max(map(abs, _read_by(instance))), instance) for instance in instances]
        for _, node in sorted(in_order, key=lambda pair: pair[0]):
            if isinstance(node, Instance):
                self._sort_in_instance(node)
            else:
                self._sort_in_node(node, equals.get(node))

        masks = dict.fromkeys(self._sort_in_clause(clause) for clause in clauses)
        for mask in masks:
            support = self._supports[mask]
            if not support.is_whole and support not in self.lazy:
                if self._is_cheap(mask):
                    _add_all_rows(support)
                else:
                    self.lazy.append(support)

    def _sort_in_node(self, node: int, equal_literal: int | None) -> None:
        block = self.source.variables.get(node)
        if block is None:
            self.gates[node] = self.source.gates[node]
            mask = self._joint_mask(self.gates[node])
        elif is_universal(block):
            if node not in self.universals:
                raise UsageError("the formula has a ∀, but its encoding does not set `quantifiers`")
            outside, inside = self._prefix_mask(block), self._prefix_mask(block + 1)
            is_wide = (inside - outside).bit_count() > _MAX_SEPARATE_VARIABLES
            mask = inside if is_wide else 1 << self.universals.index(node)
        elif equal_literal and self._is_settled_by(block, equal_literal):
            # As a gate, it is shared between rows, and needs no search when a move is checked.
            self.gates[node] = (equal_literal,)
            mask = self._masks[abs(equal_literal)]
        else:
            mask = self._prefix_mask(block)
        self._masks[node] = mask
        self._copies[node] = []
        self._support(mask).nodes.append(node)

    def _is_settled_by(self, block: int, literal: int) -> bool:
        """Tell whether the literal depends on no ∀ variable that comes after the block."""
        return self._masks[abs(literal)] & ~self._prefix_mask(block) == 0

    def _sort_in_instance(self, instance: Instance) -> None:
        inputs = _read_by(instance)
        # Unless it reads outer literals alone, its own variables are in the innermost block.
        is_inner = any(self._masks[abs(literal)] for literal in inputs)
        mask = self._joint_mask(inputs, (1 << len(self.universals)) - 1 if is_inner else 0)
        support = self._supports[mask]
        support.nodes.append(instance)
        for node in instance.own_exports().values():
            self._masks[node] = mask
            self._copies[node] = []
        # Its clauses cannot be negated, so no counterexample could be found for them.
        _add_all_rows(support)

    def _sort_in_clause(self, clause: tuple[int, ...]) -> int:
        mask = self._joint_mask(clause)
        self._supports[mask].clauses.append(clause)
        return mask

    def _joint_mask(self, literals: Iterable[int], mask: int = 0) -> int:
        """Return the support of what reads the literals, and note their supports as its parts."""
        masks = [self._masks[abs(literal)] for literal in literals]
        for part in masks:
            mask |= part
        support = self._support(mask)
        for part in masks:
            if part and part != mask:
                support.parts.setdefault(self._supports[part], [])
        return mask

    def _prefix_mask(self, block: int) -> int:
        """Return the mask of the ∀ variables that come before the block."""
        if block not in self._mask_before:
            count = sum(self.source.variables[node] < block for node in self.universals)
            self._mask_before[block] = (1 << count) - 1
        return self._mask_before[block]

    def _support(self, mask: int) -> Support:
        if mask not in self._supports:
            variables = [node for place, node in enumerate(self.universals) if mask >> place & 1]
            self._supports[mask] = Support(tuple(variables))
        return self._supports[mask]

    def _is_cheap(self, mask: int) -> bool:
        """Tell whether a support can be given all its rows."""
        if mask.bit_count() <= self._limits.bits:
            return True
        copies = sum(
            len(support.nodes) + len(support.clauses) << len(support.variables)
            for part, support in self._supports.items()
            if part & ~mask == 0
        )
        return copies <= self._limits.copies

    def _copy(
        self,
        support: Support,
        nodes: Sequence[int | Instance],
        clauses: Sequence[tuple[int, ...]],
        first_row: int,
    ) -> None:
        """Copy the nodes and clauses for the support's rows from `first_row` on."""
        row_count = len(support.rows) - first_row
        if row_count == 0:
            return
        self.copy_count += row_count * (len(nodes) + len(clauses))
        circuit, copies, masks, supports = self.circuit, self._copies, self._masks, self._supports
        and_ = circuit.and_

        # This is the hot loop. It treats all rows of a node at once, so that `map` does the work.
        def column(literal: int) -> Iterable[int]:
            node = abs(literal)
            part = supports[masks[node]]
            found: Iterable[int]
            if part is support:
                found = copies[node][first_row:]
            elif part.variables:
                found = map(copies[node].__getitem__, support.parts[part][first_row:])
            else:
                found = repeat(copies[node][0], row_count)
            return found if literal > 0 else map(neg, found)

        def by_row(literals: Sequence[int]) -> Iterator[tuple[int, ...]]:
            return zip(*map(column, literals), strict=True) if literals else repeat((), row_count)

        for node in nodes:
            if isinstance(node, Instance):
                self._copy_instance(node, by_row(_read_by(node)))
            elif node in self.gates:
                rows = by_row(self.gates[node])
                copies[node] += [FALSE if FALSE in row else and_(row) for row in rows]
            elif is_universal(self.source.variables[node]):
                place = support.variables.index(node)
                copies[node] += [row[place] for row in islice(support.rows, first_row, None)]
            else:
                copies[node] += [circuit.variable() for _ in range(row_count)]
        for clause in clauses:
            for row in by_row(clause):
                # The two clauses that have made a variable a gate are now of this second kind.
                if TRUE not in row and not (len(row) == 2 and row[0] == -row[1]):
                    circuit.require(*row)

    def _copy_instance(self, instance: Instance, rows: Iterable[tuple[int, ...]]) -> None:
        """Copy by reference. Each row has the copy of the condition, and then of the inputs."""
        exports = instance.own_exports()
        for condition, *inputs in rows:
            if condition == FALSE:
                found = [FALSE] * len(exports)
            else:
                assert condition == TRUE, "a condition depends on the ∀ alone"
                given = dict(zip(instance.inputs, inputs, strict=True))
                renaming = self.circuit.add_instance(instance.body, given, instance.exports)
                found = renaming[list(exports)].tolist()
            for node, copy in zip(exports.values(), found, strict=True):
                self._copies[node].append(copy)


def _read_by(instance: Instance) -> list[int]:
    """List the instance's condition, and then its inputs."""
    return [instance.condition, *instance.renaming[list(instance.inputs)].tolist()]


def _add_all_rows(support: Support) -> None:
    if not support.is_whole:
        support.is_whole = True
        for row in product((FALSE, TRUE), repeat=len(support.variables)):
            support.number(row)


def _hand_rows_to_parts(support: Support) -> None:
    """See to it that each smaller support has the rows that this one reads."""
    for part, numbers in support.parts.items():
        if len(numbers) < len(support.rows):
            places = [support.variables.index(variable) for variable in part.variables]
            for row in islice(support.rows, len(numbers), None):
                numbers.append(part.number(tuple([row[place] for place in places])))


def _equated_nodes(clauses: Sequence[tuple[int, ...]]) -> dict[int, int]:
    """Find the nodes that the clauses equate with a constant, or with an earlier node's literal."""
    pairs = dict.fromkeys(tuple(sorted(clause, key=abs)) for clause in clauses if len(clause) == 2)
    equals = {
        later: -earlier
        for earlier, later in pairs
        if later > abs(earlier) and (-earlier, -later) in pairs
    }
    units = [clause[0] for clause in clauses if len(clause) == 1]
    return equals | {abs(unit): signed(TRUE, unit > 0) for unit in units}
