"""The `reachability` pass, which applies `analysis/reachability/reachable_boxes.py` to a task.

That analysis overestimates what any sequence of actions can reach. So whatever lies outside its
result occurs in no plan.
"""

from dataclasses import dataclass, replace

from qbfc.analysis.reachability.reachable_boxes import BUDGET, ROUNDS, reachable_boxes
from qbfc.analysis.relations.boxes import restrict_schemas
from qbfc.analysis.relations.static_facts import StaticFacts
from qbfc.ir.formula import FALSE
from qbfc.ir.lifted import Task
from qbfc.passes.base import Assumes, Keeps, LiftedPass


@dataclass(frozen=True)
class Reachability(LiftedPass):
    """Drop schemas and arguments that stay out of reach even if nothing is ever deleted.

    A goal that is out of reach becomes false. After `rounds`, what is still growing is assumed
    to reach everything. After looking at `budget` schemas, the pass gives up.
    """

    name = "reachability"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    rounds: int = ROUNDS
    budget: int = BUDGET

    def run(self, task: Task) -> Task:
        reachable = reachable_boxes(task, self.rounds, self.budget)
        if reachable is None:
            return task
        task = restrict_schemas(task, reachable.arguments)
        # With fewer schemas, more predicates may be static.
        goal = StaticFacts(task).bind(task.goal, {})
        if reachable.atoms.narrow({}, goal) is None:
            goal = FALSE
        return task if goal == task.goal else replace(task, goal=goal)
