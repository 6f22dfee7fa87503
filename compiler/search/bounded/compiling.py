"""Compiling as a part of a search: its work, and the lengths that it alone rules out."""

from qbfc.analysis.sizes import state_count_bound
from qbfc.ir.lifted import Task
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.findings import EVERY_LENGTH, UNBOUNDED, Finding, Findings
from qbfc.search.work import Computation, Work


def work_of_passes(task: Task) -> Work:
    """An estimate of the work of the lifted passes, from the size of the task."""
    work = tuning.WORK_PER_INITIAL_ATOM * sum(map(len, task.initial.values()))
    for schema in task.actions:
        values = sum(len(parameter.domain) for parameter in schema.parameters)
        work += tuning.WORK_PER_SCHEMA
        work += tuning.WORK_PER_EFFECT * len(schema.effects)
        work += tuning.WORK_PER_PARAMETER_VALUE * values
    return Work(work)


def compile_program(driver: Driver) -> Computation[None]:
    """Take the driver's task as far as the constraint IR."""
    yield work_of_passes(driver.task)
    step = driver.program.step
    guards = (*step.reads.values(), *step.writes.values())
    yield Work(tuning.WORK_PER_GUARDED_ACCESS * sum(map(len, guards)))


def compile_and_refute(driver: Driver) -> Findings:
    """Compile the task, and report the lengths that no shortest plan can have."""
    yield from compile_program(driver)
    program = driver.program
    if program.goal.selectors:
        # A shortest plan visits no state twice.
        yield Finding(refuted=range(state_count_bound(program), UNBOUNDED))
    else:
        # A pass has shown that the goal is out of reach.
        yield Finding(refuted=EVERY_LENGTH)
