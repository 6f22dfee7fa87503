from dataclasses import dataclass, replace

from qbfc.ir.formula import FALSE
from qbfc.ir.lifted import Task
from qbfc.passes.base import Keeps, LiftedPass


@dataclass(frozen=True)
class DeadSchemas(LiftedPass):
    """Drop schemas with an empty parameter type or a false precondition."""

    name = "dead-schemas"
    keeps = Keeps.EVERY_PLAN

    def run(self, task: Task) -> Task:
        alive = (
            action
            for action in task.actions
            if action.precondition != FALSE and all(p.domain for p in action.parameters)
        )
        return replace(task, actions=tuple(alive))
