"""One initial state of a conformant task, for the simulator and for messages."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import cast

from qbfc.ir.formula import Literal
from qbfc.ir.lifted import Task
from qbfc.ir.pddl_text import formula_text
from qbfc.ir.relation import Relation, Row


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
