"""The parts that the reference formula is built of: gates, choices of an object, and tables.

A gate is a new variable with clauses that define it. Whatever values its inputs have, one value of
the gate satisfies those clauses. So only `require` can make a formula unsatisfiable.

This file is part of version 1 of the stored format. Not one clause or number may change.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from qbfc.ir.diagnostics import LimitError

Clause: TypeAlias = tuple[int, ...]

TRUE = 1
FALSE = -1

_MAX_CLAUSES = 20_000_000
"""These take about 3 GB. A later release may raise the limit, but not lower it."""


@dataclass(frozen=True, eq=False)
class Choice:
    """An object that the solver picks. A constant is a choice with one option."""

    options: Mapping[int, int]
    """For each object, the literal that says it is picked. Exactly one of them is true."""


Table: TypeAlias = "int | dict[int, Table]"
"""A literal for each row of objects, as a tree with a level for each column.

A row that is missing has the literal FALSE.
"""


def table_of(rows: Iterable[tuple[Sequence[int], int]]) -> Table:
    """Make the table that has these rows, each with its literal."""
    table: dict[int, Table] = {}
    for row, literal in rows:
        if not row:
            return literal
        branch = table
        for entry in row[:-1]:
            below = branch.setdefault(entry, {})
            assert isinstance(below, dict)
            branch = below
        branch[row[-1]] = literal
    return table or FALSE


class Gates:
    """A formula in the making. Constants are folded, and equal gates are made only once."""

    def __init__(self) -> None:
        self.variable_count = 1
        self._required: list[Clause] = [(TRUE,)]
        self._meanings: dict[int, list[Clause]] = {}
        """For a gate's literal of either sign, the clauses that hold if it is true."""
        self._known: dict[object, int] = {}
        """The gates so far, by their inputs."""
        self._clause_count = 0

    def variable(self) -> int:
        self.variable_count += 1
        return self.variable_count

    def require(self, *literals: int) -> None:
        """Demand that one of the literals is true."""
        self._count(1)
        if TRUE not in literals:
            self._required.append(literals)

    def require_at_most_one(self, literals: Sequence[int]) -> int:
        """Demand that no two of the literals are true. Returns their disjunction."""
        if len(literals) <= 1:
            return self.any_of(literals)
        middle = len(literals) // 2
        in_first_half = self.require_at_most_one(literals[:middle])
        in_second_half = self.require_at_most_one(literals[middle:])
        self.require(-in_first_half, -in_second_half)
        return self.any_of((in_first_half, in_second_half))

    def choice(self, objects: Collection[int]) -> Choice:
        """Let the solver pick one of the objects, of which there must be some."""
        assert objects
        if len(objects) == 1:
            return Choice(dict.fromkeys(objects, TRUE))
        options = {option: self.variable() for option in sorted(objects)}
        self.require(*options.values())
        self.require_at_most_one(list(options.values()))
        return Choice(options)

    def all_of(self, literals: Iterable[int]) -> int:
        """A literal that is true if all of these are. Nothing after a FALSE is evaluated."""
        distinct = set()
        for literal in literals:
            if literal == FALSE:
                return FALSE
            if literal != TRUE:
                distinct.add(literal)
        inputs = tuple(sorted(distinct))
        if len(inputs) <= 1:
            return inputs[0] if inputs else TRUE
        if inputs not in self._known:
            if_true: list[Clause] = [(literal,) for literal in inputs]
            if_false = [tuple(-literal for literal in inputs)]
            self._known[inputs] = self._gate(if_true, if_false)
        return self._known[inputs]

    def any_of(self, literals: Iterable[int]) -> int:
        return -self.all_of(-literal for literal in literals)

    def select(self, choice: Choice, values: Mapping[int, int]) -> int:
        """A literal with the value of the picked object. It is false if that has no value."""
        cases = tuple(
            (choice.options[option], values[option])
            for option in sorted(choice.options.keys() & values.keys())
            if values[option] != FALSE
        )
        is_total = len(cases) == len(choice.options)
        if all(value == TRUE for _, value in cases):
            return TRUE if is_total else self.any_of(picked for picked, _ in cases)
        if len(cases) == 1:
            return self.all_of(cases[0])
        if cases not in self._known:
            if_true: list[Clause] = [(-picked, value) for picked, value in cases]
            if_false: list[Clause] = [(-picked, -value) for picked, value in cases]
            if not is_total:
                if_true.append(tuple(picked for picked, _ in cases))
            self._known[cases] = self._gate(if_true, if_false)
        return self._known[cases]

    def look_up(self, table: Table, row: Sequence[Choice]) -> int:
        """A literal with the table's value at the picked objects."""
        if isinstance(table, int):
            return table
        first, *rest = row
        options = sorted(first.options.keys() & table.keys())
        return self.select(first, {option: self.look_up(table[option], rest) for option in options})

    def clauses(self) -> list[Clause]:
        """The required clauses, and the meaning of each gate's literal that they lead to.

        The other clauses are left out, as by Plaisted and Greenbaum (1986). That loses no model.
        """
        unwritten = dict(self._meanings)
        clauses = [_tidy(clause) for clause in self._required]
        wanted = [literal for clause in clauses for literal in clause]
        while wanted:
            literal = wanted.pop()
            for meaning in unwritten.pop(literal, ()):
                if TRUE not in meaning:
                    clauses.append(_tidy((-literal, *meaning)))
                    wanted += meaning
        return clauses

    def _gate(self, if_true: list[Clause], if_false: list[Clause]) -> int:
        self._count(len(if_true) + len(if_false))
        gate = self.variable()
        self._meanings[gate] = if_true
        self._meanings[-gate] = if_false
        return gate

    def _count(self, clauses: int) -> None:
        self._clause_count += clauses
        if self._clause_count > _MAX_CLAUSES:
            raise LimitError(f"the reference formula has more than {_MAX_CLAUSES:,} clauses")


def _tidy(clause: Clause) -> Clause:
    """Drop FALSE from a clause, unless it is all there is: some checkers take no empty clause."""
    if FALSE not in clause:
        return clause
    return tuple(literal for literal in clause if literal != FALSE) or (FALSE,)
