from dataclasses import dataclass, replace

from qbfc.analysis.reachability.reachable_boxes import BUDGET, ROUNDS, reachable_boxes
from qbfc.analysis.relations.boxes import with_domains
from qbfc.analysis.relations.static_facts import StaticFacts
from qbfc.ir.formula import FALSE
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

    rounds: int = ROUNDS
    budget: int = BUDGET

    def run(self, task: Task) -> Task:
        if not (found := reachable_boxes(task, self.rounds, self.budget)):
            return task
        possible, reached = found
        actions = (
            with_domains(action, domains)
            for action, domains in zip(task.actions, reached, strict=True)
            if domains is not None
        )
        task = replace(task, actions=tuple(actions))
        goal = StaticFacts(task).bind(task.goal, {})
        return replace(task, goal=FALSE if possible.narrow({}, goal) is None else goal)
