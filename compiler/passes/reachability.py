from dataclasses import dataclass, replace

from qbfc.analysis.boxes import Domains, PossibleAtoms, add_box, box_of, domains_of, with_domains
from qbfc.ir.formula import FALSE
from qbfc.ir.lifted import Action, Task
from qbfc.lowering.quantifiers import Expander
from qbfc.pass_base import Keeps, LiftedPass


@dataclass(frozen=True)
class Reachability(LiftedPass):
    """Drop schemas and arguments that stay out of reach even if nothing is ever deleted.

    A goal that is out of reach becomes false. After `rounds`, what is still growing is assumed
    to reach everything.
    """

    name = "reachability"
    keeps = Keeps.EVERY_PLAN

    rounds: int = 12

    def run(self, task: Task) -> Task:
        possible = PossibleAtoms(task.initial)
        reached: list[Domains | None] = [None] * len(task.actions)
        round_number, has_grown = 0, True
        while has_grown:
            round_number, has_grown = round_number + 1, False
            for number, action in enumerate(task.actions):
                declared = domains_of(action.parameters)
                if reached[number] == declared:
                    continue
                domains = possible.narrow(declared, action.precondition)
                if domains is not None and domains != reached[number]:
                    reached[number] = domains if round_number < self.rounds else declared
                    has_grown |= _add_effects(action, reached[number] or {}, possible)
        actions = (
            with_domains(action, domains)
            for action, domains in zip(task.actions, reached, strict=True)
            if domains is not None
        )
        task = replace(task, actions=tuple(actions))
        goal = Expander(task).bind(task.goal, {})
        return replace(task, goal=FALSE if possible.narrow({}, goal) is None else goal)


def _add_effects(action: Action, domains: Domains, possible: PossibleAtoms) -> bool:
    has_grown = False
    for effect in action.effects:
        name, terms, positive = effect.literal
        if positive:
            has_grown |= add_box(
                possible.boxes[name], box_of(terms, domains | domains_of(effect.variables))
            )
    return has_grown
