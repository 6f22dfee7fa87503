"""The ground actions and atoms that are reachable if nothing is ever deleted, found by joins."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qbfc.analysis.relations.joins import UNIT, TooManyRowsError, extend
from qbfc.ir.analyses import analysis
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import Literal, Term, conjuncts, literals
from qbfc.ir.lifted import Action, Task
from qbfc.ir.relation import Table, unique_rows

MAX_ACTIONS = 500_000
_ROWS_PER_ACTION = 8
"""How far a join may overshoot on its way to the ground actions."""


class Reachable(NamedTuple):
    arguments: list[Table]
    """For each schema, the rows of objects that its parameters can take, in ascending order."""
    atoms: dict[str, Table]


def relaxed_reachable(task: Task, max_actions: int = MAX_ACTIONS) -> Reachable:
    return _Exploration(task, max_actions).run()


@analysis
def grounding_within(task: Task, max_actions: int) -> Reachable | None:
    """The reachable ground actions and atoms, or None if there are more than `max_actions`."""
    try:
        return relaxed_reachable(task, max_actions)
    except LimitError:
        return None


class _Exploration:
    """A schema is joined again when a predicate that it reads has grown.

    A ground action only counts its missing atoms: some domains have thousands.
    """

    def __init__(self, task: Task, max_actions: int) -> None:
        self._actions = task.actions
        self._max_actions = max_actions
        self._tables = {name: relation.rows for name, relation in task.initial.items()}
        self._static = {name: self._tables[name] for name in task.static_predicates}
        self._found = [np.zeros((0, len(a.parameters)), dtype=np.int32) for a in task.actions]
        self._count = 0
        self._readers: dict[str, list[int]] = defaultdict(list)
        self._waiting: dict[str, dict[tuple[Term, ...], list[int]]] = defaultdict(dict)
        self._missing: dict[int, int] = {}
        self._stale: set[int] = set()
        for number, action in enumerate(task.actions):
            if action.parameters or any(effect.variables for effect in action.effects):
                self._stale.add(number)
                for name in _watched(action):
                    self._readers[name].append(number)
                continue
            parts = conjuncts(action.precondition)
            atoms = [p for p in parts if isinstance(p, Literal) and p.positive]
            known = [atom for atom in atoms if atom.predicate in task.initial]
            missing = [a for a in known if a.terms not in task.initial[a.predicate].tuples]
            self._missing[number] = len(missing)
            for name, terms, _ in missing:
                self._waiting[name].setdefault(terms, []).append(number)
        self._ready = [number for number, missing in self._missing.items() if not missing]

    def run(self) -> Reachable:
        while self._ready or self._stale:
            self._apply_ground_actions()
            for number in sorted(self._stale):
                self._stale.remove(number)
                try:
                    self._apply_schema(number)
                except TooManyRowsError as error:
                    name = self._actions[number].name
                    raise self._refusal(f"'{name}' alone takes {error.rows:,} rows") from None
        return Reachable(list(map(unique_rows, self._found)), self._tables)

    def _apply_ground_actions(self) -> None:
        added: dict[str, set[tuple[Term, ...]]] = defaultdict(set)
        while self._ready:
            number = self._ready.pop()
            self._record(number, UNIT.rows)
            for name, terms, positive in (e.literal for e in self._actions[number].effects):
                if positive:
                    added[name].add(terms)
                    self._wake(name, (terms,))
        for name, rows in added.items():
            self._add(name, np.array(list(rows), dtype=np.int32))

    def _apply_schema(self, number: int) -> None:
        action = self._actions[number]
        limits = self._tables, self._static, self._max_actions * _ROWS_PER_ACTION
        domains = {parameter.name: parameter.domain for parameter in action.parameters}
        bindings = extend(UNIT, domains, conjuncts(action.precondition), *limits)
        self._record(number, bindings.columns(list(domains)))
        for effect in action.effects if len(bindings.rows) else ():
            name, terms, positive = effect.literal
            if positive:
                scope = domains | {variable.name: variable.domain for variable in effect.variables}
                fired = extend(bindings, scope, conjuncts(effect.condition), *limits)
                self._add(name, fired.columns(terms))

    def _record(self, number: int, arguments: Table) -> None:
        self._count += len(arguments) - len(self._found[number])
        self._found[number] = arguments
        if self._count > self._max_actions:
            raise self._refusal(f"there are at least {self._count:,} ground actions")

    def _add(self, name: str, rows: Table) -> None:
        merged = unique_rows(np.concatenate((self._tables[name], rows)))
        if len(merged) > len(self._tables[name]):
            self._tables[name] = merged
            self._stale.update(self._readers[name])
            if self._waiting[name]:
                self._wake(name, map(tuple, merged.tolist()))

    def _wake(self, name: str, rows: Iterable[tuple[Term, ...]]) -> None:
        for row in rows:
            for number in self._waiting[name].pop(row, ()):
                self._missing[number] -= 1
                if not self._missing[number]:
                    self._ready.append(number)

    def _refusal(self, reason: str) -> LimitError:
        return LimitError(
            f"the task is too large to ground: {reason}, and the limit is "
            f"{self._max_actions:,} actions; use --encoding terms or qbf"
        )


def _watched(action: Action) -> set[str]:
    formulas = (action.precondition, *(effect.condition for effect in action.effects))
    return {literal.predicate for formula in formulas for literal in literals(formula)}
