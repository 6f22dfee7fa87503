"""Which strategies work on a classical task, and their shares of the time.

The first strategy of a portfolio can answer the request alone, and is the only one that reports
the phases of compiling. The others are optional, and start later.

A request needs only a few of the strategies, so most are imported where they are chosen.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from itertools import count, islice

from qbfc.backends.solvers.pysat_solver import PysatSolver
from qbfc.ir.plan import Plan
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.manager import Report
from qbfc.search import tuning
from qbfc.search.bounded.questions import SolverSetup, up_to
from qbfc.search.findings import Findings, Strategy
from qbfc.search.request import Objective, Request
from qbfc.search.running.status import SearchStatus
from qbfc.search.running.turns import follow, take_turns
from qbfc.search.strategies.by_length import given_horizons, long_horizons, shortest_plan
from qbfc.search.symbolic.shared_grounding import SharedGrounding
from qbfc.search.work import Work


def answering(request: Request, report: Report | None) -> list[Strategy]:
    """The strategies that answer the request."""
    grounding = SharedGrounding(request, report)
    setup = request.solver
    if setup is None:
        return [Strategy(name="BDDs", run=partial(_bdds_alone, grounding), is_optional=False)]

    driver = Driver(request.task, request.main_settings, report)
    if request.plans:
        listing = partial(_list_plans, request, driver, setup, grounding)
        strategies = [Strategy(name="list of plans", run=listing, is_optional=False)]
    elif request.by_cost:
        strategies = list(_for_cheapest_plan(request, driver, setup))
    elif request.objective is Objective.ANY and not request.stride:
        strategies = list(_for_any_plan(request, driver, setup))
    else:
        strategies = list(_for_shortest_plan(request, driver, setup))
    if request.proves:
        strategies += _on_ground_actions(request, grounding)
    return strategies


def explaining(request: Request, _: Report) -> list[Strategy]:
    """The strategies that look for a reason, where it is known that there is no plan."""
    grounding = SharedGrounding(request)
    return [
        Strategy(name="BDDs", run=partial(_bdds, grounding, finds_plans=False)),
        Strategy(
            name="abstractions",
            run=partial(_abstractions, grounding),
            delay=tuning.HEAD_START,
        ),
    ]


def shortening(request: Request, plan: Plan, budget: int, _: Report) -> list[Strategy]:
    """The strategy that improves a satisficing plan."""
    if request.solver is None:
        return []
    from qbfc.search.strategies.any_plan.shortening import shorten

    setup = _for_easy_questions(request, request.solver)
    run = partial(shorten, request.task, _without_dumps(request), setup, plan, budget=budget)
    return [Strategy(name="shortening", run=run)]


def search_here(
    request: Request, status: SearchStatus, report: Report | None
) -> Generator[Work, None, None]:
    """Answer a request in this process, for another strategy. Pauses after each finding."""
    strategies = answering(request, report)
    clock = 0.0
    for turn in follow(take_turns(strategies), strategies, status.add, lambda: status.is_settled):
        # While the clock moves on by one, each strategy that has started works for its share.
        shares = sum(strategy.share for strategy in strategies if strategy.delay <= clock)
        yield Work(int(shares * (turn.clock - clock)))
        clock = turn.clock


def _for_shortest_plan(request: Request, driver: Driver, setup: SolverSetup) -> Iterator[Strategy]:
    """A strategy for each worker. Of n workers, each takes every n-th horizon."""
    search = given_horizons if request.stride else shortest_plan
    for worker in range(request.jobs):
        all_horizons = up_to(request.max_length, count(0, request.stride or 1))
        horizons = islice(all_horizons, worker, None, request.jobs)
        if worker > 0:
            driver = Driver(request.task, _without_dumps(request))
        yield Strategy(
            name=f"lengths {worker + 1}" if worker else "lengths",
            run=partial(search, driver, setup, horizons),
            is_optional=False,
            yields_to_leader=request.jobs == 1,
        )


def _for_cheapest_plan(request: Request, driver: Driver, setup: SolverSetup) -> Iterator[Strategy]:
    from qbfc.search.strategies.any_plan.chain import chain_of_short_plans
    from qbfc.search.strategies.cheapest import Incumbent, cheapest_plan, first_bound

    incumbent = Incumbent(request.task)
    yield Strategy(
        name="cost bounds",
        run=partial(cheapest_plan, driver, setup, request.max_length, incumbent),
        is_optional=False,
    )
    any_plan = chain_of_short_plans(request.task, _without_dumps(request), setup)
    yield Strategy(
        name="chain",
        run=partial(first_bound, any_plan, request.max_length, incumbent),
        delay=tuning.HEAD_START,
        is_complete=False,
    )


def _for_any_plan(request: Request, driver: Driver, setup: SolverSetup) -> Iterator[Strategy]:
    from qbfc.search.strategies.any_plan.chain import chain_of_short_plans, chain_on_few_objects

    task = request.task
    settings = _without_dumps(request)
    quick_setup = _for_easy_questions(request, setup)
    yield Strategy(
        name="lengths",
        run=partial(shortest_plan, driver, setup, up_to(request.max_length, count())),
        is_optional=False,
        yields_to_leader=True,
    )
    yield Strategy(
        name="chain",
        run=partial(chain_of_short_plans, task, settings, setup),
        share=tuning.CHAIN_SHARE,
        delay=tuning.CHAIN_DELAY,
        is_complete=False,
    )
    yield Strategy(
        name="chain on few objects",
        run=partial(chain_on_few_objects, task, settings, setup),
        delay=tuning.HEAD_START,
        is_complete=False,
    )
    for_any_plan = Driver(task, replace(settings, for_any_plan=True))
    yield Strategy(
        name="long horizons",
        run=partial(long_horizons, for_any_plan, quick_setup, request.max_length),
        share=tuning.LONG_HORIZONS_SHARE,
        delay=tuning.LONG_HORIZONS_DELAY,
    )


def _on_ground_actions(request: Request, grounding: SharedGrounding) -> Iterator[Strategy]:
    """The strategies that prove that there is no plan. Of those, the BDDs may find plans too."""
    finds_plans = request.uses_defaults and not request.plans
    delay = tuning.HEAD_START
    if not finds_plans:
        share = tuning.PROVING_SHARE
    elif request.by_cost:
        share, delay = tuning.BDD_SHARE_FOR_COST, tuning.COST_BDDS_DELAY
    else:
        share = tuning.BDD_SHARE_FOR_LENGTH
    yield Strategy(
        name="BDDs",
        run=partial(_bdds, grounding, finds_plans),
        share=share,
        delay=delay,
        is_complete=finds_plans,
    )
    yield Strategy(
        name="abstractions",
        run=partial(_abstractions, grounding),
        share=tuning.PROVING_SHARE,
        delay=tuning.ABSTRACTIONS_DELAY,
        is_complete=False,
    )
    if request.plans and not request.is_bounded:
        yield Strategy(
            name="count of plans",
            run=partial(_count_plans, grounding),
            share=tuning.PROVING_SHARE,
            delay=tuning.PLAN_COUNT_DELAY,
            is_complete=False,
        )


def _list_plans(
    request: Request, driver: Driver, setup: SolverSetup, grounding: SharedGrounding
) -> Findings:
    from qbfc.search.strategies.cheapest import cheapest_first, shortest_first

    if not request.by_cost:
        return shortest_first(driver, setup, request.max_length)
    if request.uses_defaults and not request.is_bounded and grounding.is_small:
        # A bounded formula can seldom tell that no longer plan is cheaper.
        from qbfc.search.strategies import by_bdds

        return by_bdds.list_plans(grounding)
    return cheapest_first(driver, setup, request.max_length)


# Most searches end before the strategies below get a turn, and so never import the BDD library.


def _bdds(grounding: SharedGrounding, finds_plans: bool) -> Findings:
    from qbfc.search.strategies import by_bdds

    return by_bdds.prove_or_plan(grounding, finds_plans)


def _bdds_alone(grounding: SharedGrounding) -> Findings:
    from qbfc.search.strategies import by_bdds

    return by_bdds.alone(grounding)


def _count_plans(grounding: SharedGrounding) -> Findings:
    from qbfc.search.strategies import by_bdds

    return by_bdds.count_plans(grounding)


def _abstractions(grounding: SharedGrounding) -> Findings:
    from qbfc.search.strategies import no_plan

    return no_plan.by_abstractions(grounding)


def _for_easy_questions(request: Request, setup: SolverSetup) -> SolverSetup:
    """The solver for windows and long horizons: a quick one, unless the user has chosen."""
    if request.uses_defaults:
        return SolverSetup(PysatSolver.of(tuning.QUICK_ENGINE))
    return setup


def _without_dumps(request: Request) -> Settings:
    """The user's settings, for a strategy whose phases are not reported."""
    return replace(request.settings, dump_after=())
