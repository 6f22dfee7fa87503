"""The `dead-schemas` pass, which drops schemas that plainly have no applicable instance.

They occur in no plan. `reachability` drops these and more, so no level needs this pass.
"""

from dataclasses import dataclass

from qbfc.ir.formula import FALSE
from qbfc.ir.lifted import Task
from qbfc.passes.base import Assumes, Keeps, LiftedPass


@dataclass(frozen=True)
class DeadSchemas(LiftedPass):
    """Drop schemas with an empty parameter type or a false precondition."""

    name = "dead-schemas"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    def run(self, task: Task) -> Task:
        return task.with_actions(
            schema
            for schema in task.actions
            if schema.precondition != FALSE and all(p.domain for p in schema.parameters)
        )
