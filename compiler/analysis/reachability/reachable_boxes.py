"""Reachability in the delete relaxation without grounding, by a domain for each argument.

Each schema's parameters are narrowed to the objects that its precondition may hold for, given the
atoms so far. Its add effects then contribute the boxes that those objects span, and so on to a
fixed point. A *box* is a set of objects for each argument of a predicate, and here holds at least
the atoms that the schema's instances add. So by induction on a plan, its atoms are all possible,
and its steps' arguments all lie in the domains found.
"""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from typing import NamedTuple

from qbfc.analysis.relations.boxes import (
    Domains,
    PossibleAtoms,
    SchemaIndex,
    Use,
    box_of,
    domains_of,
)
from qbfc.ir.analyses import analysis
from qbfc.ir.formula import Literal, conjuncts
from qbfc.ir.lifted import Action, Task

ROUNDS = 12
"""Sweeps over the schemas. A domain that grows by one object a sweep would take thousands."""
BUDGET = 300_000
"""Visits to schemas in all, which only a generated domain with very many of them exceeds."""


class ReachableBoxes(NamedTuple):
    """What may be reachable. It is shared, so callers must not change it."""

    atoms: PossibleAtoms
    arguments: list[Domains | None]
    """For each schema, what its parameters can be, or None if it can never apply."""


def reachable_boxes(
    task: Task, rounds: int = ROUNDS, budget: int = BUDGET
) -> ReachableBoxes | None:
    """Return what may be reachable, or None if that takes more than `budget` visits to schemas.

    From sweep number `rounds` on, a schema whose domains still grow gets its declared ones.
    """
    return _fixed_point(task, rounds, budget)


@analysis
def _fixed_point(task: Task, rounds: int, budget: int) -> ReachableBoxes | None:
    atoms = PossibleAtoms(task.possibly_initial)
    arguments: list[Domains | None] = [None] * len(task.actions)
    readers = SchemaIndex(task.actions, _required_atoms)
    worklist = Worklist(range(len(task.actions)))
    for visits, number in enumerate(worklist):
        if visits > budget:
            return None
        schema = task.actions[number]
        declared = domains_of(schema.parameters)
        if arguments[number] == declared:
            continue
        domains = atoms.narrow(declared, schema.precondition)
        if domains is None or domains == arguments[number]:
            continue
        if worklist.sweep >= rounds:
            domains = declared
        arguments[number] = domains
        for effect in schema.effects:
            atom = effect.literal
            if atom.positive and not atoms.is_settled(atom):
                box = box_of(atom.terms, domains | domains_of(effect.variables))
                # If the box has new atoms, the schemas that may require one are visited again.
                if atoms.boxes[atom.predicate].cover(box):
                    worklist.add(readers.meeting(atom, box))
    return ReachableBoxes(atoms, arguments)


def _required_atoms(schema: Action) -> list[Use]:
    """List the precondition's atoms, each with the variables that quantify it, which are none."""
    parts = conjuncts(schema.precondition)
    return [(part, ()) for part in parts if isinstance(part, Literal) and part.positive]


class Worklist:
    """Yields the numbers of schemas in sweeps, each in ascending order.

    The order is that of looping over all schemas again and again, and skipping those that were not
    added since their last turn. Numbers may be added during the iteration.
    """

    def __init__(self, numbers: Iterable[int] = ()) -> None:
        self.sweep = 1
        """The sweep, counted from 1, that the last number belongs to."""
        self._current = -1
        self._waiting: set[int] = set()
        self._heap: list[tuple[int, int]] = []
        """For each waiting number, the sweep that it waits for, and the number."""
        self.add(numbers)

    def add(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            if number not in self._waiting:
                self._waiting.add(number)
                sweep = self.sweep if number > self._current else self.sweep + 1
                heappush(self._heap, (sweep, number))

    def __iter__(self) -> Iterator[int]:
        while self._heap:
            self.sweep, self._current = heappop(self._heap)
            self._waiting.remove(self._current)
            yield self._current
