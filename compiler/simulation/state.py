"""A state of the simulator: stored facts, and the derived ones that are asked for."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import TypeAlias, cast

from qbfc.ir.lifted import Task
from qbfc.ir.relation import Relation, Row
from qbfc.simulation.derivation import Derivation, Question, Rules
from qbfc.simulation.matching import Pattern
from qbfc.simulation.queries import prepare

Fact: TypeAlias = tuple[str, Row]


class _Table:
    """A predicate's rows, with an index for each choice of known positions that was asked for."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = set(rows)
        self._indices: dict[tuple[int, ...], dict[Pattern, set[Row]]] = {}

    def matches(self, pattern: Pattern) -> Collection[Row]:
        if None not in pattern:
            return (cast("Row", pattern),) if pattern in self._rows else ()
        known = tuple([place for place, value in enumerate(pattern) if value is not None])
        if not known:
            return self._rows
        if known not in self._indices:
            index = self._indices[known] = defaultdict(set)
            for row in self._rows:
                index[_project(row, known)].add(row)
        return self._indices[known].get(_project(pattern, known), ())

    def flip(self, row: Row) -> None:
        self._rows ^= {row}
        for known, index in self._indices.items():
            index[_project(row, known)] ^= {row}


def _project(pattern: Pattern, places: tuple[int, ...]) -> Pattern:
    return tuple([pattern[place] for place in places])


class State:
    """Starts as the task's initial state, and is changed in place."""

    def __init__(self, task: Task) -> None:
        self._initial = task.initial
        self._tables: dict[str, _Table] = {}
        self._rules: Rules = {}
        for axiom in task.axioms:
            body = prepare(axiom.body, axiom.parameters)
            self._rules.setdefault(axiom.predicate, []).append((axiom, body))
        self._derivation: Derivation | None = None

    def is_derived(self, predicate: str) -> bool:
        return predicate in self._rules

    def matches(self, predicate: str, pattern: Pattern) -> Collection[Row]:
        if predicate not in self._rules:
            return self._table(predicate).matches(pattern)
        if self._derivation is None:
            self._derivation = Derivation(self, self._rules)
        return self._derivation.answer(Question(predicate, pattern))

    def relations(self, predicates: Iterable[str]) -> dict[str, Relation]:
        """As a task's initial state has them."""
        arities = ((name, self._initial[name].arity) for name in predicates)
        return {name: Relation.of(n, self.matches(name, (None,) * n)) for name, n in arities}

    def flip(self, facts: Iterable[Fact]) -> None:
        """Make the true ones false and the false ones true. Doing it again undoes it."""
        for predicate, row in facts:
            self._table(predicate).flip(row)
            self._derivation = None

    def _table(self, predicate: str) -> _Table:
        if predicate not in self._tables:
            self._tables[predicate] = _Table(map(tuple, self._initial[predicate].rows.tolist()))
        return self._tables[predicate]
