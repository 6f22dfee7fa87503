"""A cheapest plan without grounding: a bound on the cost tightens while the horizon grows."""

from fractions import Fraction

from qbfc.analysis.sizes import state_count_bound
from qbfc.ir.constraints import Program
from qbfc.ir.formula import TRUE
from qbfc.pipeline.driver import Driver
from qbfc.search.bounded import Bounded, Tools, compiling, geometric
from qbfc.search.long_horizons import up_to
from qbfc.search.shortest import too_long
from qbfc.search.strategy import EVERY_LENGTH, Finding, Findings
from qbfc.simulation.validation import validate

_GROWTH = 1.1


def cheapest(driver: Driver, tools: Tools, max_length: int, known: list[Fraction]) -> Findings:
    """`known` holds the costs of the plans that any strategy of this process has found.

    The best is proved cheapest once no longer sequence of steps, plan or not, can cost less.
    """
    yield from compiling(driver)
    yield too_long(driver)
    task, program, bounded = driver.task, driver.program, Bounded.of(driver, tools)

    def less() -> Fraction | None:
        return min(known) - program.cost_unit if known else None

    for horizon in up_to(max_length, geometric(_GROWTH)):
        while (plan := (yield from bounded.plan(horizon, less()))) is not None:
            known.append(validate(task, plan).cost)
            yield Finding(plan=plan)
        is_open = horizon < state_count_bound(program) - 1
        if not (is_open and (yield from bounded.can_go_on(horizon, less(), may_loop=False))):
            yield Finding(cost_bound=min(known)) if known else Finding(range(EVERY_LENGTH))
            return
        longer = task.initial_cost + (horizon + 1) * _least_step_cost(program)
        yield Finding(range(0 if known else horizon + 1), cost_bound=min([longer, *known]))
    yield Finding(is_last=True)


def _least_step_cost(program: Program) -> Fraction:
    costs = [0] * len(program.step.selectors)
    for (_, amount, condition), guard in program.step.costs.items():
        for action in guard if condition == TRUE else ():
            costs[action] += amount
    return min(costs, default=0) * program.cost_unit
