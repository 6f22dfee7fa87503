"""A state of the simulator: stored facts, and the derived ones that are asked for."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import TypeAlias, cast

from qbfc.ir.lifted import Task
from qbfc.ir.relation import Relation, Row
from qbfc.simulation.derivation import Call, Derivation, Rule
from qbfc.simulation.matching import Pattern
from qbfc.simulation.queries import prepare

Fact: TypeAlias = tuple[str, Row]
"""A ground atom, as its predicate and its arguments."""


class State:
    """The facts that are true. It starts as the task's initial state, and is changed in place."""

    def __init__(self, task: Task) -> None:
        self._initial = task.initial
        self._tables: dict[str, _Table] = {}
        """A predicate gets its table when it is first used, since a task may have huge ones."""
        self._rules: dict[str, list[Rule]] = {}
        for axiom in task.axioms:
            body = prepare(axiom.body, axiom.parameters)
            self._rules.setdefault(axiom.predicate, []).append(Rule(axiom, body))
        self._derivation: Derivation | None = None
        """What has been derived since the state last changed."""

    def is_derived(self, predicate: str) -> bool:
        return predicate in self._rules

    def matches(self, predicate: str, pattern: Pattern) -> Collection[Row]:
        """Return the arguments of the predicate's true facts that fit the pattern."""
        if predicate not in self._rules:
            return self._table(predicate).matches(pattern)
        if self._derivation is None:
            self._derivation = Derivation(self, self._rules)
        return self._derivation.answer(Call(predicate, pattern))

    def relations(self, predicates: Iterable[str]) -> dict[str, Relation]:
        """Return the true facts of these predicates, in the form of `Task.initial`."""
        relations = {}
        for name in predicates:
            arity = self._initial[name].arity
            relations[name] = Relation.of(arity, self.matches(name, (None,) * arity))
        return relations

    def flip(self, facts: Iterable[Fact]) -> None:
        """Make the true ones among these facts false, and the others true. Twice is no change."""
        for predicate, row in facts:
            self._table(predicate).flip(row)
            self._derivation = None

    def _table(self, predicate: str) -> "_Table":
        if predicate not in self._tables:
            self._tables[predicate] = _Table(map(tuple, self._initial[predicate].rows.tolist()))
        return self._tables[predicate]


class _Table:
    """A predicate's rows, with an index for each choice of known positions that was asked for."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = set(rows)
        self._indices: dict[tuple[int, ...], dict[Pattern, set[Row]]] = {}
        """For some positions: the rows, by their objects at those positions."""

    def matches(self, pattern: Pattern) -> Collection[Row]:
        if None not in pattern:
            return (cast("Row", pattern),) if pattern in self._rows else ()
        known = tuple([position for position, value in enumerate(pattern) if value is not None])
        if not known:
            return self._rows
        if known not in self._indices:
            index = self._indices[known] = defaultdict(set)
            for row in self._rows:
                index[_project(row, known)].add(row)
        return self._indices[known].get(_project(pattern, known), ())

    def flip(self, row: Row) -> None:
        self._rows ^= {row}
        for positions, index in self._indices.items():
            index[_project(row, positions)] ^= {row}


def _project(pattern: Pattern, positions: tuple[int, ...]) -> Pattern:
    return tuple([pattern[position] for position in positions])
