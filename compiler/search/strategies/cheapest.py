"""A cheapest plan without grounding: a bound on the cost tightens while the horizon grows.

At each horizon, the solver is asked for ever cheaper plans until there is none. The best plan is
then the cheapest within the horizon. It is the cheapest of all if no sequence of steps as long as
the horizon costs less, plan or not: every longer plan starts with one, and no cost is negative.
"""

from fractions import Fraction

from qbfc.analysis.sizes import state_count_bound
from qbfc.ir.constraints import Program
from qbfc.ir.formula import TRUE
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.bounded.compiling import compile_and_refute
from qbfc.search.bounded.horizons import HorizonWalk, geometric, up_to
from qbfc.search.bounded.questions import AT_MOST, SolverSetup, bounded_planner
from qbfc.search.findings import EVERY_LENGTH, Finding, Findings
from qbfc.simulation.validation import validate


class Incumbent:
    """The least cost of the plans that the strategies of one process have found so far."""

    def __init__(self, task: Task) -> None:
        self.cost: Fraction | None = None
        self._task = task

    def offer(self, plan: Plan) -> None:
        cost = validate(self._task, plan).cost
        if self.cost is None or cost < self.cost:
            self.cost = cost

    def cost_to_beat(self, unit: Fraction) -> Fraction | None:
        """The most that a better plan can cost, where all costs are multiples of `unit`."""
        return None if self.cost is None else self.cost - unit


def cheapest_plan(
    driver: Driver, setup: SolverSetup, max_length: int, incumbent: Incumbent
) -> Findings:
    """Yield ever cheaper plans, and ever higher lower bounds on the cost."""
    yield from compile_and_refute(driver, tuning.FIRST_COMPILATION_WEIGHT)
    program = driver.program
    planner = bounded_planner(driver, setup, AT_MOST)
    walk = HorizonWalk(planner, up_to(max_length, geometric(tuning.CHEAPEST_HORIZON_GROWTH)))
    while not walk.is_over:
        horizon = walk.horizon
        answer = yield from walk.ask(incumbent.cost_to_beat(program.cost_unit))
        if answer.plan is not None:
            incumbent.offer(answer.plan)
            yield Finding(plan=answer.plan)
            continue

        # Some cheapest plan visits no state twice, so only such paths need to be ruled out.
        may_be_longer = horizon + 1 < state_count_bound(program)
        if may_be_longer:
            max_cost = incumbent.cost_to_beat(program.cost_unit)
            may_be_longer = yield from planner.has_path(horizon, max_cost, may_loop=False)
        if not may_be_longer:
            if incumbent.cost is None:
                yield Finding(refuted=EVERY_LENGTH)
            else:
                yield Finding(cost_bound=incumbent.cost)
            return

        least_if_longer = driver.task.initial_cost + (horizon + 1) * _least_step_cost(program)
        if incumbent.cost is None:
            yield Finding(refuted=answer.refuted, cost_bound=least_if_longer)
        else:
            yield Finding(cost_bound=min(least_if_longer, incumbent.cost))
    yield Finding(is_final=True)


def first_bound(any_plan: Findings, max_length: int, incumbent: Incumbent) -> Findings:
    """Follow a search for any plan, until some strategy has one.

    That plan bounds the cost of the cheapest, and is something to print at a limit.
    """
    for event in any_plan:
        if incumbent.cost is not None:
            return
        if not isinstance(event, Finding) or event.plan is None:
            yield event
        elif len(event.plan) <= max_length:
            incumbent.offer(event.plan)
            yield Finding(plan=event.plan)


def _least_step_cost(program: Program) -> Fraction:
    """What every step costs at least: the unconditional costs of the cheapest action."""
    units = [0] * len(program.step.selectors)
    for charge, guard in program.step.costs.items():
        if charge.condition == TRUE:
            for action in guard:
                units[action] += charge.amount
    return min(units, default=0) * program.cost_unit
