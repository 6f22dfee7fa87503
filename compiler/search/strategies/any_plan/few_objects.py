"""Any plan, from a task that is cut down to the objects that a relaxed plan uses.

Leaving objects out of the actions' parameters only removes plans, so any plan that is found is a
plan of the whole task. Finding none shows nothing.
"""

from dataclasses import replace

from qbfc.analysis.reachability.grounding import grounding_within
from qbfc.analysis.reachability.relaxed_plan import relaxed_plan
from qbfc.analysis.strips import Strips
from qbfc.ir.constraints import Program
from qbfc.ir.lifted import Task
from qbfc.pipeline.driver import Driver, Settings
from qbfc.search import tuning
from qbfc.search.bounded.compiling import compile_program, work_of_passes
from qbfc.search.bounded.questions import SolverSetup
from qbfc.search.findings import Findings
from qbfc.search.pipelines import PRUNE_AND_GROUND
from qbfc.search.strategies.any_plan.chain import chain_of_short_plans


def chain_on_few_objects(task: Task, settings: Settings, setup: SolverSetup) -> Findings:
    """Run the chain of short plans on the smaller task, if that is much smaller."""
    if len(task.objects) < tuning.MANY_OBJECTS:
        return
    yield work_of_passes(task)
    driver = Driver(task, PRUNE_AND_GROUND)
    if grounding_within(driver.lifted, tuning.MAX_GROUND_ACTIONS) is None:
        return
    yield from compile_program(driver)
    used = _objects_of_relaxed_plan(driver.program)
    if tuning.LEAST_OBJECT_CUT * len(used) <= len(task.objects):
        yield from chain_of_short_plans(_restricted_to(used, task), settings, setup)


def _objects_of_relaxed_plan(program: Program) -> set[int]:
    objects: set[int] = set()
    for action in relaxed_plan(Strips.of(program)):
        objects.update(map(int, program.step.selectors[action].arguments))
    return objects


def _restricted_to(objects: set[int], task: Task) -> Task:
    schemas = []
    for schema in task.actions:
        parameters = [
            replace(parameter, domain=parameter.domain & objects) for parameter in schema.parameters
        ]
        schemas.append(replace(schema, parameters=tuple(parameters)))
    return replace(task, actions=tuple(schemas))
