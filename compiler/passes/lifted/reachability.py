from collections import defaultdict
from dataclasses import dataclass, replace

from qbfc.analysis.agenda import Agenda
from qbfc.analysis.boxes import BoxIndex, Domains, PossibleAtoms, box_of, domains_of, with_domains
from qbfc.analysis.static_facts import StaticFacts
from qbfc.ir.formula import FALSE, Literal, conjuncts
from qbfc.ir.lifted import Task
from qbfc.passes.base import Keeps, LiftedPass


@dataclass(frozen=True)
class Reachability(LiftedPass):
    """Drop schemas and arguments that stay out of reach even if nothing is ever deleted.

    A goal that is out of reach becomes false. After `rounds`, what is still growing is assumed
    to reach everything. After looking at `budget` schemas, the pass gives up.
    """

    name = "reachability"
    keeps = Keeps.EVERY_PLAN

    rounds: int = 12
    budget: int = 300_000

    def run(self, task: Task) -> Task:
        possible, readers = PossibleAtoms(task.initial), _readers(task)
        reached: list[Domains | None] = [None] * len(task.actions)
        agenda = Agenda(range(len(task.actions)))
        for looks, number in enumerate(agenda):
            if looks > self.budget:
                return task
            action = task.actions[number]
            declared = domains_of(action.parameters)
            if reached[number] == declared:
                continue
            domains = possible.narrow(declared, action.precondition)
            if domains is not None and domains != reached[number]:
                reached[number] = domains = domains if agenda.sweep < self.rounds else declared
                for effect in action.effects:
                    name, terms, positive = effect.literal
                    box = box_of(terms, domains | domains_of(effect.variables))
                    if positive and possible.boxes[name].cover(box):
                        agenda.wake(readers[name].meeting(box))
        actions = (
            with_domains(action, domains)
            for action, domains in zip(task.actions, reached, strict=True)
            if domains is not None
        )
        task = replace(task, actions=tuple(actions))
        goal = StaticFacts(task).bind(task.goal, {})
        return replace(task, goal=FALSE if possible.narrow({}, goal) is None else goal)


def _readers(task: Task) -> dict[str, BoxIndex[int]]:
    readers: dict[str, BoxIndex[int]] = defaultdict(BoxIndex)
    for number, action in enumerate(task.actions):
        domains = domains_of(action.parameters)
        for part in conjuncts(action.precondition):
            if isinstance(part, Literal) and part.positive:
                readers[part.predicate].file(box_of(part.terms, domains), number)
    return readers
