"""Any plan, from a task cut down to the objects that a relaxed plan uses."""

from dataclasses import replace

from qbfc.analysis.reachability.grounding import relaxed_reachable
from qbfc.analysis.reachability.relaxed_plan import relaxed_plan
from qbfc.analysis.strips import Strips
from qbfc.encodings.direct import DIRECT
from qbfc.encodings.encoding import PRUNING_PASSES
from qbfc.ir.lifted import Action, Task
from qbfc.pipeline.driver import Driver, Settings
from qbfc.search.bounded import Tools, compiling, compiling_work
from qbfc.search.chain import chain
from qbfc.search.relaxation import MAX_GROUND_ACTIONS
from qbfc.search.strategy import Findings

_MANY_OBJECTS = 100
_LEAST_CUT = 3
"""Unless the objects shrink by this factor, the chain on the whole task does as well."""


def on_few_objects(task: Task, settings: Settings, tools: Tools) -> Findings:
    if len(task.objects) < _MANY_OBJECTS:
        return
    yield compiling_work(task)
    driver = Driver(task, Settings(DIRECT, 0, PRUNING_PASSES))
    relaxed_reachable(driver.lifted, MAX_GROUND_ACTIONS)
    yield from compiling(driver)
    steps = driver.program.step.selectors
    used = {int(x) for n in relaxed_plan(Strips.of(driver.program)) for x in steps[n].arguments}

    def narrowed(action: Action) -> Action:
        parameters = (replace(own, domain=own.domain & used) for own in action.parameters)
        return replace(action, parameters=tuple(parameters))

    if _LEAST_CUT * len(used) <= len(task.objects):
        yield from chain(replace(task, actions=tuple(map(narrowed, task.actions))), settings, tools)
