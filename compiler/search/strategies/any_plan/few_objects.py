"""Tasks that are cut down to the objects that a relaxed plan uses.

Leaving objects out of the actions' parameters only removes plans, so any plan that is found is a
plan of the whole task. Finding none shows nothing.
"""

from collections.abc import Iterable
from dataclasses import replace

from qbfc.analysis.reachability.grounding import grounding_within
from qbfc.analysis.reachability.relaxed_plan import RelaxedTask
from qbfc.ir.lifted import Task
from qbfc.search import tuning
from qbfc.search.bounded.compiling import work_of_passes
from qbfc.search.work import Computation, Work


def relax(task: Task) -> Computation[RelaxedTask | None]:
    """The ground task without deletes, or None if that is too large."""
    yield work_of_passes(task)
    reachable = grounding_within(task, tuning.MAX_GROUND_ACTIONS)
    if reachable is None:
        return None
    yield Work(tuning.WORK_PER_RELAXED_ACTION * sum(map(len, reachable.arguments)))
    return RelaxedTask(task, reachable)


def cut_down(task: Task, relaxed: RelaxedTask, relaxed_plan: Iterable[list[int]]) -> Task | None:
    """Keep just the objects of a relaxed plan. Returns None if the task is then not much smaller.

    The plan is given as the arguments of each of its actions.
    """
    objects = {number for arguments in relaxed_plan for number in arguments}
    actions_left = sum(map(objects.issuperset, relaxed.arguments))
    if not objects or tuning.LEAST_CUT * actions_left > len(relaxed.arguments):
        return None
    schemas = []
    for schema in task.actions:
        parameters = [
            replace(parameter, domain=parameter.domain & objects) for parameter in schema.parameters
        ]
        schemas.append(replace(schema, parameters=tuple(parameters)))
    return replace(task, actions=tuple(schemas))
