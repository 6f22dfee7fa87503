"""The compiler's grounder: the actions and atoms that are reachable in the delete relaxation.

Starting from the initial state, every action that may apply adds its atoms and deletes none, until
nothing new appears. An action may apply if the join engine cannot rule it out: its positive
preconditions have been reached, and no static fact or comparison is against it. By induction on
a plan, each of its steps and each atom that it makes true is reached. This is the relaxed
exploration of Helmert, "Concise finite-domain representations for PDDL planning tasks" (2009).
A conformant task starts with the atoms of all its worlds together, and every outcome may happen.

Callers differ in how many ground actions they can afford. They share one exploration of the task,
which pauses where it would exceed the limit, and goes on if someone asks with a higher one.
"""

from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from qbfc.analysis.relations.joins import UNIT, Bindings, TooManyRowsError, extend
from qbfc.ir.analyses import analysis
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import FALSE, Domain, Formula, Literal, Term, conjuncts, literals
from qbfc.ir.lifted import Action, Task
from qbfc.ir.relation import Table, unique_rows

MAX_ACTIONS = 500_000
"""The most ground actions that are ever made. Each becomes Python objects in the lowering."""
_ROWS_PER_ACTION = 8
"""How far a join may overshoot on its way to the ground actions, in rows per action allowed."""

_Terms = tuple[Term, ...]


class Reachable(NamedTuple):
    """What the delete relaxation reaches. It is shared, so callers must not change it."""

    arguments: list[Table]
    """For each schema, the rows of objects that its parameters can take, in ascending order."""
    atoms: dict[str, Table]
    """For each predicate that is neither derived nor an outcome, the atoms that can be true."""


def grounding_within(task: Task, max_actions: int) -> Reachable | None:
    """Return the reachable actions and atoms, or None if that takes more than `max_actions`."""
    outcome = _explore(task, max_actions)
    return outcome if isinstance(outcome, Reachable) else None


def relaxed_reachable(task: Task, max_actions: int = MAX_ACTIONS) -> Reachable:
    """Do as `grounding_within` does, but raise LimitError if the task is too large."""
    outcome = _explore(task, max_actions)
    if isinstance(outcome, Reachable):
        return outcome
    raise LimitError(
        f"the task is too large to ground: {outcome}, and the limit is "
        f"{max_actions:,} actions; use --encoding terms or qbf"
    )


def is_underivable(condition: Formula, task: Task) -> bool:
    """Say whether the condition is a derived atom whose rules are all false or lack an object."""
    if not isinstance(condition, Literal) or not condition.positive:
        return False
    axioms = task.axioms_of.get(condition.predicate)
    if not axioms:
        return False
    return all(
        axiom.body == FALSE or not all(parameter.domain for parameter in axiom.parameters)
        for axiom in axioms
    )


class _Demand(NamedTuple):
    """The rows of a join for `schema`, or without one, the ground actions found so far."""

    size: int
    schema: str | None = None

    @property
    def in_rows(self) -> int:
        """The size on the one scale on which all demands are compared with a limit."""
        return self.size * _ROWS_PER_ACTION if self.schema is None else self.size

    def __str__(self) -> str:
        if self.schema is None:
            return f"there are at least {self.size:,} ground actions"
        return f"'{self.schema}' alone takes {self.size:,} rows"


@analysis
def _idle_explorations(task: Task) -> list["_Exploration"]:
    """Return the place where the task's exploration is kept while nobody is advancing it."""
    return []


def _explore(task: Task, max_actions: int) -> Reachable | _Demand:
    # The exploration is taken out while it runs. So no second thread can enter it, and one that
    # an exception cuts short is never put back to be mistaken for finished.
    idle = _idle_explorations(task)
    try:
        exploration = idle.pop()
    except IndexError:
        exploration = _Exploration(task)
    outcome = exploration.within(max_actions)
    idle.append(exploration)
    return outcome


class _Exploration:
    """The fixed point computation, which can pause at a limit and go on under a higher one.

    A schema is joined again whenever a predicate that it reads has grown. An action that is
    ground already only counts its missing preconditions, since some domains have thousands.

    The limit decides where the computation pauses, and never what it does next. So every caller
    sees the same sequence of demands, and its outcome does not depend on who asked before.
    """

    def __init__(self, task: Task) -> None:
        self._actions = task.actions
        self._atoms = {name: relation.rows for name, relation in task.possibly_initial.items()}
        self._static_atoms = {name: self._atoms[name] for name in task.static_predicates}
        self._arguments = [np.zeros((0, len(a.parameters)), dtype=np.int32) for a in task.actions]
        self._action_count = 0

        # Schemas and ground actions go by their numbers in `task.actions`.
        self._schemas_reading: dict[str, list[int]] = defaultdict(list)
        self._schemas_to_join: set[int] = set()
        self._actions_awaiting: dict[str, dict[_Terms, list[int]]] = defaultdict(dict)
        self._missing_preconditions: dict[int, int] = {}
        self._actions_to_apply: list[int] = []
        for number, action in enumerate(task.actions):
            if _is_plainly_false(action.precondition, task):
                continue
            if action.parameters or any(effect.variables for effect in action.effects):
                self._register_schema(number, action)
            else:
                self._register_ground_action(number, action, task)

        self._max_rows = 0
        self._peaks: list[_Demand] = []
        """Each demand that was higher than all before it."""
        self._highest_peak = 0
        self._result: Reachable | None = None
        self._progress = self._run()

    def within(self, max_actions: int) -> Reachable | _Demand:
        """Return what is reachable, or the first demand that is over the limit."""
        self._max_rows = max_actions * _ROWS_PER_ACTION
        if self._highest_peak <= self._max_rows:
            next(self._progress, None)
        for peak in self._peaks:
            if peak.in_rows > self._max_rows:
                return peak
        assert self._result is not None
        return self._result

    def _register_schema(self, number: int, schema: Action) -> None:
        self._schemas_to_join.add(number)
        conditions = (schema.precondition, *(effect.condition for effect in schema.effects))
        for name in {read.predicate for condition in conditions for read in literals(condition)}:
            self._schemas_reading[name].append(number)

    def _register_ground_action(self, number: int, action: Action, task: Task) -> None:
        missing = 0
        for part in conjuncts(action.precondition):
            if not isinstance(part, Literal) or not part.positive:
                continue
            initial = task.possibly_initial.get(part.predicate)
            if initial is not None and part.terms not in initial.tuples:
                missing += 1
                self._actions_awaiting[part.predicate].setdefault(part.terms, []).append(number)
        self._missing_preconditions[number] = missing
        if missing == 0:
            self._actions_to_apply.append(number)

    def _run(self) -> Iterator[None]:
        """Compute the fixed point. Here and below, a `yield` is a pause at the limit."""
        while self._actions_to_apply or self._schemas_to_join:
            yield from self._apply_ground_actions()
            for number in sorted(self._schemas_to_join):
                self._schemas_to_join.remove(number)
                yield from self._apply_schema(number)
        self._result = Reachable([unique_rows(rows) for rows in self._arguments], self._atoms)

    def _apply_ground_actions(self) -> Iterator[None]:
        # Adding to a table sorts it, so the atoms are collected and added together.
        added: dict[str, set[_Terms]] = defaultdict(set)
        while self._actions_to_apply:
            number = self._actions_to_apply.pop()
            yield from self._set_arguments(number, UNIT.rows)
            for effect in self._actions[number].effects:
                name, terms, positive = effect.literal
                if positive:
                    added[name].add(terms)
                    self._notify_ground_actions(name, [terms])
        for name, rows in added.items():
            self._add_atoms(name, np.array(list(rows), dtype=np.int32))

    def _apply_schema(self, number: int) -> Iterator[None]:
        schema = self._actions[number]
        domains = {parameter.name: parameter.domain for parameter in schema.parameters}
        applicable = yield from self._join(schema, UNIT, domains, schema.precondition)
        yield from self._set_arguments(number, applicable.columns(list(domains)))
        if len(applicable.rows) == 0:
            return
        for effect in schema.effects:
            if effect.literal.positive:
                scope = domains | {variable.name: variable.domain for variable in effect.variables}
                fired = yield from self._join(schema, applicable, scope, effect.condition)
                self._add_atoms(effect.literal.predicate, fired.columns(effect.literal.terms))

    def _join(
        self, schema: Action, start: Bindings, domains: Mapping[str, Domain], condition: Formula
    ) -> Generator[None, None, Bindings]:
        """Extend the bindings by a condition, pausing for as long as that takes too many rows."""
        while True:
            try:
                return extend(
                    start,
                    domains,
                    conjuncts(condition),
                    tables=self._atoms,
                    excluded=self._static_atoms,
                    max_rows=self._max_rows,
                    on_join=lambda rows: self._note(_Demand(rows, schema.name)),
                )
            except TooManyRowsError:
                pass  # The pause is outside the handler, so that the join's tables are freed.
            yield

    def _set_arguments(self, number: int, arguments: Table) -> Iterator[None]:
        self._action_count += len(arguments) - len(self._arguments[number])
        self._arguments[number] = arguments
        self._note(_Demand(self._action_count))
        if self._highest_peak > self._max_rows:
            yield

    def _note(self, demand: _Demand) -> None:
        if demand.in_rows > self._highest_peak:
            self._highest_peak = demand.in_rows
            self._peaks.append(demand)

    def _add_atoms(self, predicate: str, rows: Table) -> None:
        merged = unique_rows(np.concatenate((self._atoms[predicate], rows)))
        if len(merged) > len(self._atoms[predicate]):
            self._atoms[predicate] = merged
            self._schemas_to_join.update(self._schemas_reading[predicate])
            if self._actions_awaiting[predicate]:
                self._notify_ground_actions(predicate, map(tuple, merged.tolist()))

    def _notify_ground_actions(self, predicate: str, reached: Iterable[_Terms]) -> None:
        """Tell the ground actions that wait for these atoms that they have been reached."""
        for terms in reached:
            for number in self._actions_awaiting[predicate].pop(terms, ()):
                self._missing_preconditions[number] -= 1
                if self._missing_preconditions[number] == 0:
                    self._actions_to_apply.append(number)


def _is_plainly_false(condition: Formula, task: Task) -> bool:
    if condition == FALSE:
        return True
    return bool(task.axioms) and any(is_underivable(part, task) for part in conjuncts(condition))
