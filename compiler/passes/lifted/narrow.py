"""The `narrow` pass: arc consistency between each schema's parameters and the static facts.

An object leaves a parameter's domain if some static precondition has no true atom that uses it. No
applicable action has that argument, so every plan is kept.
"""

from dataclasses import dataclass

from qbfc.analysis.relations.boxes import PossibleAtoms, domains_of, restrict_schemas
from qbfc.ir.lifted import Task
from qbfc.passes.base import Assumes, Keeps, LiftedPass


@dataclass(frozen=True)
class Narrow(LiftedPass):
    """Narrow each parameter's domain by the static preconditions of its schema."""

    name = "narrow"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    def run(self, task: Task) -> Task:
        static = PossibleAtoms({name: task.initial[name] for name in task.static_predicates})
        arguments = [
            static.narrow(domains_of(schema.parameters), schema.precondition)
            for schema in task.actions
        ]
        return restrict_schemas(task, arguments)
