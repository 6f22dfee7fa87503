"""Which strategies work on a request, and their shares of the time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import count, islice
from typing import TYPE_CHECKING

from qbfc.passes.base import Keeps
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.manager import Phase
from qbfc.search.bounded import Tools
from qbfc.search.chain import chain
from qbfc.search.cheapest import cheapest
from qbfc.search.few_objects import on_few_objects
from qbfc.search.long_horizons import long_horizons, up_to
from qbfc.search.request import Objective, Request
from qbfc.search.several import cheapest_first, shortest_first
from qbfc.search.shortest import in_strides, shortest
from qbfc.search.strategy import EVERY_LENGTH, SECOND, Finding, Findings, Strategy
from qbfc.simulation.validation import validate

if TYPE_CHECKING:
    from qbfc.search.unsolvable import Prover

_HEAD_START = SECOND // 4
"""Most tasks are solved by then, and pay for no other strategy."""
_PROVING_SHARE = 0.08
_MAX_COUNTED = 10_000
_MAX_NODES, _BYTES_PER_NODE = 1 << 25, 100


def settings_for(request: Request) -> Settings:
    """Those of the strategy that answers the request. A pass may drop no plan that is asked for."""
    if request.by_cost or request.plans:
        return replace(request.settings, needs=Keeps.EVERY_PLAN, with_costs=request.by_cost)
    return request.settings


class Portfolio:
    """Every worker makes the same list. Only the first strategy reports its phases."""

    def __init__(self, request: Request, report: Callable[[Phase], None]) -> None:
        self._request, self._report = request, report
        self._quiet = replace(request.settings, dump_after=())
        self._costs: list[Fraction] = []

    def strategies(self) -> list[Strategy]:
        request, tools = self._request, self._request.tools
        is_listed = request.plans or (request.by_cost and request.max_length < EVERY_LENGTH)
        if tools is None:
            return [Strategy(partial(self._by_bdds_alone, bool(is_listed)))]
        found = list(self._by_formulas(tools))
        if request.proves:
            finds = request.may_use_bdds and not request.plans
            share = _PROVING_SHARE if not finds else 3 if request.by_cost else 1
            found.append(Strategy(partial(self._by_bdds, finds), share, _HEAD_START, finds))
            found.append(Strategy(self._by_abstractions, _PROVING_SHARE, 4 * _HEAD_START, False))
            if request.plans and request.max_length == EVERY_LENGTH:
                found.append(Strategy(self._count_plans, _PROVING_SHARE, 2 * _HEAD_START, False))
        return found

    def explanations(self) -> list[Strategy]:
        """For a task that is known to have no plan."""
        return [
            Strategy(partial(self._by_bdds, False)),
            Strategy(self._by_abstractions, 1, _HEAD_START),
        ]

    def _by_formulas(self, tools: Tools) -> Iterator[Strategy]:
        request = self._request
        task, longest = request.task, request.max_length
        driver = Driver(task, settings_for(request), self._report)
        if request.plans:
            yield Strategy(partial(self._listed, driver, tools))
        elif request.by_cost:
            yield Strategy(partial(cheapest, driver, tools, longest, self._costs))
            yield Strategy(partial(self._first_plan, tools), 1, _HEAD_START, False)
        elif request.objective is Objective.ANY and not request.stride:
            yield Strategy(
                partial(shortest, driver, tools, up_to(longest, count())), yields_to_lead=True
            )
            yield Strategy(partial(chain, task, self._quiet, tools), 1.2, _HEAD_START, False)
            few = partial(on_few_objects, task, self._quiet, tools)
            yield Strategy(few, 1, _HEAD_START, False)
            loose = Driver(task, replace(self._quiet, for_any_plan=True))
            yield Strategy(partial(long_horizons, loose, tools, longest), 1.2, 2 * _HEAD_START)
        else:
            # Each of several workers takes every so-manyth length.
            for first in range(request.jobs):
                lengths = islice(
                    up_to(longest, count(0, request.stride or 1)), first, None, request.jobs
                )
                own = Driver(task, self._quiet) if first else driver
                run = partial(in_strides if request.stride else shortest, own, tools, lengths)
                yield Strategy(run, yields_to_lead=request.jobs == 1)

    def _listed(self, driver: Driver, tools: Tools) -> Findings:
        request = self._request
        if not request.by_cost:
            return shortest_first(driver, tools, request.max_length)
        if request.may_use_bdds and request.max_length == EVERY_LENGTH and self._prover.is_small:
            # A bounded formula can seldom tell that no longer plan is cheaper.
            return self._every_plan()
        return cheapest_first(driver, tools, request.max_length)

    def _first_plan(self, tools: Tools) -> Findings:
        """Any plan gives a bound for the cheapest, and something to print at a limit."""
        task = self._request.task
        for event in chain(task, self._quiet, tools):
            if self._costs:
                return
            if isinstance(event, Finding) and event.plan is not None:
                if len(event.plan) <= self._request.max_length:
                    self._costs.append(validate(task, event.plan).cost)
                    yield Finding(plan=event.plan)
            else:
                yield event

    def _by_bdds_alone(self, is_listed: bool) -> Findings:
        yield from self._prover.unused_claims()
        yield from self._every_plan() if is_listed else self._by_bdds(True)

    def _by_bdds(self, finds_plans: bool) -> Findings:
        yield from self._prover.by_bdds(finds_plans)

    def _every_plan(self) -> Findings:
        yield from self._prover.every_plan(self._request.max_length)

    def _count_plans(self) -> Findings:
        """No bounded formula can tell that the last plan has been listed."""
        plans = 0
        for event in self._prover.every_plan(EVERY_LENGTH):
            if not isinstance(event, Finding):
                yield event
            elif event.is_last:
                yield Finding(plan_count=plans)
            elif (plans := plans + (event.plan is not None)) > _MAX_COUNTED:
                return

    def _by_abstractions(self) -> Findings:
        yield from self._prover.by_abstractions()

    @cached_property
    def _prover(self) -> "Prover":
        # Most searches end before its turn, and are spared the imports.
        from qbfc.search.unsolvable import Prover

        request = self._request
        nodes = min(_MAX_NODES, max((request.memory or EVERY_LENGTH) // _BYTES_PER_NODE, 1 << 16))
        if request.tools:
            return Prover(request.task, nodes, request.by_cost)
        return Prover(request.task, nodes, request.by_cost, settings_for(request), self._report)
