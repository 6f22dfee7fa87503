from collections import defaultdict
from dataclasses import dataclass, replace

from qbfc.analysis.boxes import Box, Domains, add_box, box_of, domains_of, fit_into, with_domains
from qbfc.ir.formula import And, Exists, Forall, Formula, Literal, Or, negate
from qbfc.ir.lifted import Action, Task
from qbfc.pass_base import Keeps, LiftedPass

_MAX_BOXES = 64


@dataclass(frozen=True)
class Relevance(LiftedPass):
    """Drop schemas and arguments whose effects the goal does not need, even indirectly."""

    name = "relevance"
    keeps = Keeps.SHORTEST

    def run(self, task: Task) -> Task:
        needs = _Needs()
        needs.add(task.goal, {})
        for axiom in task.axioms:
            needs.add_both(axiom.body, domains_of(axiom.parameters))
        useful: list[Domains | None] = [None] * len(task.actions)
        while needs.has_grown:
            needs.has_grown = False
            for number, action in enumerate(task.actions):
                if useful[number] == domains_of(action.parameters):
                    continue
                domains = needs.served_by(action)
                if domains is not None and domains != useful[number]:
                    useful[number] = domains
                    needs.add(action.precondition, domains)
                    for effect in action.effects:
                        needs.add_both(effect.condition, domains | domains_of(effect.variables))
        actions = (
            with_domains(action, domains)
            for action, domains in zip(task.actions, useful, strict=True)
            if domains is not None
        )
        return replace(task, actions=tuple(actions))


class _Needs:
    """The literals that a plan may have to make true, as boxes for each predicate and sign."""

    def __init__(self) -> None:
        self._boxes: dict[tuple[str, bool], list[Box]] = defaultdict(list)
        self.has_grown = False

    def add(self, formula: Formula, domains: Domains) -> None:
        match formula:
            case Literal(name, terms, positive):
                boxes = self._boxes[name, positive]
                self.has_grown |= add_box(boxes, box_of(terms, domains))
                if len(boxes) > _MAX_BOXES:
                    boxes[:] = [
                        tuple(frozenset().union(*sides) for sides in zip(*boxes, strict=True))
                    ]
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
            fits += [fit_into(box, terms, scope) for box in self._boxes[name, positive]]
        options = [declared | fit for fit in fits if fit is not None]
        if not options:
            return None
        return {name: frozenset().union(*{o[name] for o in options}) for name in declared}
