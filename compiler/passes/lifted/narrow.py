from dataclasses import dataclass, replace

from qbfc.analysis.relations.boxes import PossibleAtoms, domains_of, with_domains
from qbfc.ir.lifted import Task
from qbfc.passes.base import Keeps, LiftedPass


@dataclass(frozen=True)
class Narrow(LiftedPass):
    """Narrow each parameter's domain by the static preconditions of its schema."""

    name = "narrow"
    keeps = Keeps.EVERY_PLAN

    def run(self, task: Task) -> Task:
        static = PossibleAtoms({name: task.initial[name] for name in task.static_predicates})
        actions = []
        for action in task.actions:
            domains = static.narrow(domains_of(action.parameters), action.precondition)
            if domains is not None:
                actions.append(with_domains(action, domains))
        return replace(task, actions=tuple(actions))
