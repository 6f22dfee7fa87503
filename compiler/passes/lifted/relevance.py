from collections import defaultdict
from dataclasses import dataclass, replace

from qbfc.analysis.reachability.worklist import Agenda
from qbfc.analysis.relations.boxes import (
    BoxIndex,
    Domains,
    box_of,
    domains_of,
    fit_into,
    with_domains,
)
from qbfc.ir.formula import And, Exists, Forall, Formula, Literal, Or, negate
from qbfc.ir.lifted import Action, Task
from qbfc.passes.base import Keeps, LiftedPass

_MAX_BOXES = 64


@dataclass(frozen=True)
class Relevance(LiftedPass):
    """Drop schemas and arguments whose effects the goal does not need, even indirectly.

    After looking at `budget` schemas, the pass gives up.
    """

    name = "relevance"
    keeps = Keeps.SHORTEST

    budget: int = 300_000

    def run(self, task: Task) -> Task:
        needs = _Needs(task)
        needs.add(task.goal, {})
        for axiom in task.axioms:
            needs.add_both(axiom.body, domains_of(axiom.parameters))
        useful: list[Domains | None] = [None] * len(task.actions)
        for looks, number in enumerate(needs.agenda):
            if looks > self.budget:
                return task
            action = task.actions[number]
            if useful[number] == domains_of(action.parameters):
                continue
            domains = needs.served_by(action)
            if domains is not None and domains != useful[number]:
                useful[number] = domains
                needs.add(action.precondition, domains)
                for condition, own in dict.fromkeys(
                    (e.condition, e.variables) for e in action.effects
                ):
                    needs.add_both(condition, domains | domains_of(own))
        actions = (
            with_domains(action, domains)
            for action, domains in zip(task.actions, useful, strict=True)
            if domains is not None
        )
        return replace(task, actions=tuple(actions))


class _Needs:
    """The literals that a plan may have to make true, as boxes for each predicate and sign."""

    def __init__(self, task: Task) -> None:
        self.agenda = Agenda(())
        """The schemas that may serve a new need."""
        self._boxes: dict[tuple[str, bool], BoxIndex[None]] = defaultdict(BoxIndex)
        self._writers: dict[tuple[str, bool], BoxIndex[int]] = defaultdict(BoxIndex)
        for number, action in enumerate(task.actions):
            for effect in action.effects:
                name, terms, positive = effect.literal
                box = box_of(terms, domains_of(action.parameters + effect.variables))
                self._writers[name, positive].file(box, number)

    def add(self, formula: Formula, domains: Domains) -> None:
        match formula:
            case Literal(name, terms, positive):
                boxes, box = self._boxes[name, positive], box_of(terms, domains)
                if boxes.cover(box):
                    if len(boxes.items) > _MAX_BOXES:
                        sides = zip(*boxes.items, strict=True)
                        boxes.cover(box := tuple(frozenset().union(*side) for side in sides))
                    self.agenda.wake(self._writers[name, positive].meeting(box))
            case And(parts) | Or(parts):
                for part in parts:
                    self.add(part, domains)
            case Exists(variables, body) | Forall(variables, body):
                self.add(body, domains | domains_of(variables))

    def add_both(self, formula: Formula, domains: Domains) -> None:
        self.add(formula, domains)
        self.add(negate(formula), domains)

    def served_by(self, action: Action) -> Domains | None:
        """The arguments with which one of the action's effects meets a need."""
        declared = domains_of(action.parameters)
        fits = []
        for effect in action.effects:
            name, terms, positive = effect.literal
            scope = declared | domains_of(effect.variables)
            fits += [fit_into(box, terms, scope) for box in self._boxes[name, positive].items]
        options = [declared | fit for fit in fits if fit is not None]
        if not options:
            return None
        return {name: frozenset().union(*{o[name] for o in options}) for name in declared}
