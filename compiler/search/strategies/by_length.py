"""A plan from one growing horizon: a shortest one, or any one.

For a shortest plan, each length is refuted in turn until one has a plan (Kautz and Selman 1992).
For any plan the horizons skip lengths, as in Madagascar (Rintanen 2014). Such a horizon asks for a
plan of at most so many steps, so none is missed by skipping.
"""

from collections.abc import Callable, Iterable

from qbfc.analysis.reachability.grounding import grounding_within
from qbfc.encodings.orderings.parallel import allows_parallel_steps
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.bounded.compiling import compile_and_refute
from qbfc.search.bounded.questions import (
    AT_MOST,
    EXACT,
    PARALLEL,
    ConflictBudget,
    Decision,
    HorizonWalk,
    SolverSetup,
    bounded_planner,
    geometric,
    up_to,
)
from qbfc.search.findings import UNBOUNDED, Finding, Findings
from qbfc.search.work import Computation, Stall, Work, converted, weighted


def shortest_plan(driver: Driver, setup: SolverSetup, lengths: Iterable[int]) -> Findings:
    """Ask for a plan of exactly each of the lengths. Other workers may take those between."""
    yield from compile_and_refute(driver, tuning.FIRST_COMPILATION_WEIGHT)
    walk = HorizonWalk(bounded_planner(driver, setup, EXACT), lengths)
    while not walk.is_over:
        weight = max(1, walk.horizon / tuning.LONG_PLAN) ** 2
        answer = yield from weighted(weight, walk.ask())
        yield Finding(plan=answer.plan, refuted=answer.refuted)
        if answer.plan is not None:
            return


def long_horizons(driver: Driver, setup: SolverSetup, max_length: int) -> Findings:
    """Let the horizon grow fast, and leave a hard one undecided. Ground actions share steps."""
    yield from weighted(tuning.GROUNDING_WEIGHT, _before_compiling(driver))
    yield from compile_and_refute(driver, tuning.GROUNDING_WEIGHT)
    if _may_share_steps(driver, max_length):
        stepping, weight = PARALLEL, 1
    else:
        stepping, weight = AT_MOST, tuning.SEQUENTIAL_WEIGHT
    horizons = up_to(max_length, geometric(tuning.LONG_HORIZON_GROWTH))
    budget = ConflictBudget(tuning.LONG_HORIZON_CONFLICTS, tuning.LONG_HORIZON_CONFLICTS_GROWTH)
    walk = HorizonWalk(bounded_planner(driver, setup, stepping), horizons, budget)
    stall = Stall(tuning.LONG_HORIZONS_STALL, tuning.MAX_STALL_WEIGHT)
    yield from _until_a_plan(walk, lambda: weighted(weight, converted(walk.ask(), stall.charge)))


def given_horizons(driver: Driver, setup: SolverSetup, horizons: Iterable[int]) -> Findings:
    """Decide each of the horizons that the user has asked for with `--step`."""
    yield from compile_and_refute(driver)
    walk = HorizonWalk(bounded_planner(driver, setup, AT_MOST), horizons)
    yield from _until_a_plan(walk, walk.ask)


def _before_compiling(driver: Driver) -> Computation[None]:
    """Pay for trying to ground a large task, and wait longer still if it stays lifted."""
    if grounding_within(driver.lifted, tuning.FEW_GROUND_ACTIONS) is None:
        yield Work(tuning.WORK_TO_TRY_GROUNDING)
    if not driver.encoding.grounds_actions:
        yield Work(tuning.SEQUENTIAL_DELAY)


def _until_a_plan(walk: HorizonWalk, ask: Callable[[], Computation[Decision]]) -> Findings:
    while not walk.is_over:
        answer = yield from ask()
        if answer.plan is not None:
            yield Finding(plan=answer.plan, is_final=True)
            return
        yield Finding(refuted=answer.refuted)


def _may_share_steps(driver: Driver, max_length: int) -> bool:
    if max_length < UNBOUNDED:
        # A parallel plan has more actions than steps, and so could exceed the bound.
        return False
    if driver.encoding.quantifiers or driver.encoding.build:
        return False
    return allows_parallel_steps(driver.program)
