"""A scenario: one initial state, and one outcome for each step."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple, cast

from qbfc.ir.formula import Literal
from qbfc.ir.lifted import Task
from qbfc.ir.pddl_text import formula_text
from qbfc.ir.relation import Relation, Row


class Scenario(NamedTuple):
    """All that chance decides. With it filled in, a conformant task is classical."""

    world: tuple[Literal, ...]
    """The open atoms that are true initially."""
    outcomes: tuple[tuple[Literal, ...], ...] = ((),)
    """For each step, the outcome atoms that are true. The last entry repeats for ever."""

    def outcome(self, time: int) -> tuple[Literal, ...]:
        """The outcome atoms that are true for the step that has `time` steps before it."""
        return self.outcomes[min(time, len(self.outcomes) - 1)]


def with_atoms(initial: Mapping[str, Relation], atoms: Iterable[Literal]) -> dict[str, Relation]:
    """The initial relations, with these ground atoms added."""
    added: dict[str, list[Row]] = {}
    for atom in atoms:
        added.setdefault(atom.predicate, []).append(cast("Row", atom.terms))
    relations = dict(initial)
    for predicate, rows in added.items():
        old = initial[predicate]
        relations[predicate] = Relation.of(old.arity, [*old.tuples, *rows])
    return relations


def started_in(task: Task, world: Iterable[Literal]) -> Task:
    """The task with these open atoms true initially. It is for the simulator's `State` alone."""
    return replace(task, initial=with_atoms(task.initial, world))


def world_text(task: Task, world: Iterable[Literal]) -> str:
    """An initial state, as the open atoms that are true in it: `{(at a) (lit b)}`."""
    return "{" + " ".join(formula_text(atom, task.objects) for atom in world) + "}"
