"""A better plan: drop the steps that it can do without, and solve windows of it again."""

from dataclasses import replace

from qbfc.ir.formula import TRUE, Formula, Literal, conjoin, conjuncts, substitute
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.passes.base import Keeps
from qbfc.pipeline.driver import Driver, Settings
from qbfc.search.bounded import Bounded, Tools, compiling
from qbfc.search.strategy import Finding, Findings, Working, finished, within
from qbfc.simulation.redundancy import remove_redundant_steps
from qbfc.simulation.simulator import Simulator
from qbfc.simulation.validation import validate

_WIDTHS = (8, 14, 24)
_WINDOWS_PER_BUDGET = 3
"""One hard window must not take all."""
_WORK_PER_STEP, _WORK_PER_WINDOW = 100, 30_000


def shorten(task: Task, settings: Settings, tools: Tools, plan: Plan, budget: int) -> Findings:
    """With a metric, better means cheaper, and only then shorter."""

    def rank(own: Plan) -> tuple[object, ...]:
        validation = validate(task, own)
        return not validation.valid, validation.cost, len(own)

    yield Finding(plan=(plan := min(remove_redundant_steps(task, plan), plan, key=rank)))
    allowance = budget // _WINDOWS_PER_BUDGET
    for width in _WIDTHS:
        start = 0
        while budget > 0 and start < max(1, len(plan) - width // 2) and plan[1:]:
            window = slice(start, start + width)
            solving = _resolved(_between(task, plan, window), settings, tools, plan[window])
            better, work = finished(within(min(allowance, budget), solving))
            budget -= work + _WORK_PER_WINDOW + _WORK_PER_STEP * len(plan)
            patched = plan if better is None else plan[:start] + better + plan[window.stop :]
            if rank(patched) < rank(plan):
                yield Finding(plan=(plan := patched))
            else:
                start += width // 2
    yield Finding(is_last=True)


def _resolved(task: Task, settings: Settings, tools: Tools, old: Plan) -> Working[Plan | None]:
    if task.has_costs and not settings.encoding.build:
        driver = Driver(task, replace(settings, passes="", needs=Keeps.EVERY_PLAN, with_costs=True))
        yield from compiling(driver)
        less = validate(task, old).cost - driver.program.cost_unit
        return (yield from Bounded.of(driver, tools).plan(len(old), less))
    driver = Driver(task, settings)
    yield from compiling(driver)
    return (yield from Bounded.of(driver, tools).plan(len(old) - 1))


def _between(task: Task, plan: Plan, window: slice) -> Task:
    """From the state before the window to what the rest of the plan is seen to need.

    That is regression through plain literals. Beyond those, the window must make the same changes.
    """
    simulator = Simulator(task)
    steps = list(map(simulator.instance, plan))
    changed = {name for step in steps[: window.start] for name, _ in simulator.apply(step)}
    initial = {**task.initial, **simulator.state.relations(sorted(changed))}
    needs: dict[Formula, None] = dict.fromkeys(conjuncts(task.goal))
    is_plain = True
    for schema, binding in reversed(steps[window.stop :]):
        for effect in schema.action.effects:
            if effect.variables or effect.condition != TRUE:
                is_plain = False
            else:
                needs.pop(substitute(effect.literal, binding), None)
        needs |= dict.fromkeys(conjuncts(substitute(schema.action.precondition, binding)))
    goal = [need for need in needs if isinstance(need, Literal) and need.predicate in task.initial]
    if window.stop >= len(plan):
        return replace(task, initial=initial, facts=TaskProperties())
    if not is_plain or len(goal) < len(needs):
        touched = sorted({fact for step in steps[window] for fact in simulator.apply(step)})
        goal = [Literal(*fact, bool(simulator.state.matches(*fact))) for fact in touched]
    return replace(task, initial=initial, goal=conjoin(goal), facts=TaskProperties())
