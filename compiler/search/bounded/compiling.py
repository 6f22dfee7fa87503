"""Compiling as a part of a search: its pipelines, its work, and the lengths that it rules out.

The pipelines here are those that strategies run for their own ends, whatever the user has chosen.
"""

from collections.abc import Sequence
from math import prod

from qbfc.analysis.reachability.grounding import relaxed_reachable
from qbfc.analysis.sizes import state_count_bound
from qbfc.encodings.auto import AUTO
from qbfc.encodings.direct import DIRECT
from qbfc.encodings.encoding import PRUNING_PASSES
from qbfc.encodings.terms import TERMS
from qbfc.ir.constraints import Program
from qbfc.ir.formula import literals
from qbfc.ir.lifted import Task
from qbfc.passes.base import Keeps, Pass
from qbfc.pipeline.driver import Driver, Settings
from qbfc.search import tuning
from qbfc.search.findings import EVERY_LENGTH, UNBOUNDED, Finding, Findings
from qbfc.search.work import Computation, Work, weighted

PRUNE_AND_FIND_INVARIANTS = Settings(
    TERMS, level=0, passes=f"{PRUNING_PASSES},invariants", shares_results=True
)
"""For ordering subgoals. The default pipeline starts with the same passes, and shares them."""

FIND_INVARIANTS = Settings(TERMS, level=0, passes="invariants", shares_results=True)
"""The task as it was read, with its mutex groups."""

FIND_SYMMETRIES = Settings(TERMS, level=0, passes="object-symmetry")
"""The task with its classes of interchangeable objects."""

GROUND_FOR_PROOFS = Settings(
    DIRECT,
    level=0,
    passes="invariants,static{outer=true},ground-mutexes",
    needs=Keeps.EVERY_PLAN,
    shares_results=True,
)
"""Ground actions and their mutexes. No reachable step is dropped, so a proof holds of the task."""

DEFAULT_PIPELINE = Settings(AUTO, level=2, shares_results=True)
"""What `solve` uses where the user has chosen nothing."""


def after_passes(task: Task, passes: Sequence[Pass[Task]]) -> Task:
    """The task after just these lifted passes."""
    return Driver(task, Settings(TERMS, level=0, passes=passes)).lifted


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
    """Take the driver's task as far as the constraint IR, and pay for the templates to come."""
    yield work_of_passes(driver.task)
    if driver.encoding.grounds_actions:
        yield Work(tuning.WORK_PER_LOWERED_LITERAL * _ground_literals(driver.lifted))
    yield work_of_templates(driver.program)


def work_of_templates(program: Program) -> Work:
    """An estimate of the work of encoding one step."""
    step = program.step
    guards = (*step.reads.values(), *step.writes.values())
    accesses = len(guards) * tuning.WORK_PER_ACCESS
    return Work(tuning.WORK_PER_TEMPLATE + accesses + tuning.WORK_PER_GUARD * sum(map(len, guards)))


def _ground_literals(task: Task) -> int:
    """The literals of all ground actions, with each instance of a `forall` effect."""
    count = 0
    for schema, instances in zip(task.actions, relaxed_reachable(task).arguments, strict=True):
        size = len(list(literals(schema.precondition)))
        for effect in schema.effects:
            size += prod(len(variable.domain) for variable in effect.variables)
        count += size * len(instances)
    return count


def compile_and_refute(driver: Driver, weight: float = 1) -> Findings:
    """Compile the task, and report the lengths that no shortest plan can have."""
    yield from weighted(weight, compile_program(driver))
    program = driver.program
    if program.goal.selectors:
        # A shortest plan visits no state twice.
        yield Finding(refuted=range(state_count_bound(program), UNBOUNDED))
    else:
        # A pass has shown that the goal is out of reach.
        yield Finding(refuted=EVERY_LENGTH)
