"""The arguments and atoms that are reachable if nothing is ever deleted, without grounding."""

from collections import defaultdict

from qbfc.analysis.reachability.worklist import Agenda
from qbfc.analysis.relations.boxes import BoxIndex, Domains, PossibleAtoms, box_of, domains_of
from qbfc.ir.formula import Literal, conjuncts
from qbfc.ir.lifted import Task

ROUNDS, BUDGET = 12, 300_000


def reachable_boxes(
    task: Task, rounds: int = ROUNDS, budget: int = BUDGET
) -> tuple[PossibleAtoms, list[Domains | None]] | None:
    """The atoms, and each schema's arguments if it can apply. None past `budget` looks at schemas.

    After `rounds`, what is still growing is assumed to reach everything.
    """
    possible, readers = PossibleAtoms(task.initial), _readers(task)
    reached: list[Domains | None] = [None] * len(task.actions)
    agenda = Agenda(range(len(task.actions)))
    for looks, number in enumerate(agenda):
        if looks > budget:
            return None
        action = task.actions[number]
        declared = domains_of(action.parameters)
        if reached[number] == declared:
            continue
        domains = possible.narrow(declared, action.precondition)
        if domains is not None and domains != reached[number]:
            reached[number] = domains = domains if agenda.sweep < rounds else declared
            for effect in action.effects:
                name, terms, positive = effect.literal
                box = box_of(terms, domains | domains_of(effect.variables))
                if positive and possible.boxes[name].cover(box):
                    agenda.wake(readers[name].meeting(box))
    return possible, reached


def _readers(task: Task) -> dict[str, BoxIndex[int]]:
    readers: dict[str, BoxIndex[int]] = defaultdict(BoxIndex)
    for number, action in enumerate(task.actions):
        domains = domains_of(action.parameters)
        for part in conjuncts(action.precondition):
            if isinstance(part, Literal) and part.positive:
                readers[part.predicate].file(box_of(part.terms, domains), number)
    return readers
