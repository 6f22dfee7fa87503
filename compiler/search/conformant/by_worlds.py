"""Conformant planning by the classical planner, on the task of a growing sample of scenarios.

Every plan of the conformant task is a plan for the sample. So a lower bound on the sample's plans
holds of the task, and so does "no plan". A best plan for the sample that no scenario defeats is a
best plan of the task. A scenario that does defeat it joins the sample, and the search starts anew.

This never grounds more than the classical planner does, and answers every kind of request.
"""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from math import prod

from qbfc.analysis.relations.static_facts import MAX_INSTANCES, Expander
from qbfc.analysis.world_dependence import world_dependent_predicates
from qbfc.ir.diagnostics import LimitError, counted
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.ir.uncertainty import Scenario
from qbfc.passes.rewritings import OwnOutcomes, SampleWorlds
from qbfc.pipeline.manager import Report
from qbfc.proving.claims import warnings_for_conformant_task
from qbfc.search import tuning
from qbfc.search.bounded.compiling import after_passes
from qbfc.search.conformant.pool import Pool, covering_worlds
from qbfc.search.findings import UNBOUNDED, Finding, Findings, Reason
from qbfc.search.request import Request
from qbfc.search.result import Result
from qbfc.search.running.portfolio import search_here
from qbfc.search.running.status import SearchStatus
from qbfc.search.work import Computation, Work, within_budget
from qbfc.simulation.conformant.worlds import world_text

_MAX_NAMED_WORLDS = 12
"""How many initial states a reason lists."""


def plan_by_worlds(request: Request, report: Report | None) -> Findings:
    """Answer the request. Only the first round reports the phases of compiling."""
    for warning in warnings_for_conformant_task(request.task):
        yield Finding(warning=warning)
    _refuse_wide_oneofs(request.task)
    request = replace(request, task=after_passes(request.task, [OwnOutcomes()]))
    rounds = _Rounds(request)
    sample = _first_sample(request.task)
    while (defeat := (yield from rounds.plan_for(sample, report))) is not None:
        sample.append(defeat)
        report = None


def _refuse_wide_oneofs(task: Task) -> None:
    """Raise LimitError now, as compiling does, if a step has too many outcomes to simulate."""
    for action in task.actions:
        for oneof in action.oneofs:
            if prod(len(variable.domain) for variable in oneof.variables) > MAX_INSTANCES:
                Expander(task).instances(oneof.variables, oneof.condition)


def _first_sample(task: Task) -> list[Scenario]:
    """The covering worlds, or as many as leave the classical task small."""
    dependent = world_dependent_predicates(task)
    facts_per_world = sum(len(rows) for name, rows in task.initial.items() if name in dependent)
    affordable = 1 + tuning.MAX_FIRST_SAMPLE_FACTS // max(facts_per_world, 1)
    worlds = covering_worlds(task)[: min(affordable, tuning.MAX_FIRST_SAMPLE)]
    return [Scenario(world) for world in worlds]


class _Rounds:
    """The rounds of one search. Each plans for one sample."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._pool = Pool(request.task)
        self._reported: set[Plan] = set()
        self._least_length = 0
        self._least_cost: Fraction | None = None

    def plan_for(
        self, sample: list[Scenario], report: Report | None
    ) -> Generator[Work | Finding, None, Scenario | None]:
        """Search the sample. Return a scenario that defeats its plan, or None if all is done."""
        status, search = self._classical_search(sample, report)
        tested: Plan | None = None
        total_work = 0
        with closing(search):
            for work in search:
                total_work += work
                yield work
                yield from self._new_lower_bounds(status.result())
                # A pause follows each finding, so only the latest plan can be new.
                if status.plans and status.plans[-1].plan != tested:
                    plan = tested = status.plans[-1].plan
                    defeat = yield from self._pool.find_defeat(plan)
                    if defeat is not None:
                        return self._pool.scenarios[defeat]
                    if plan not in self._reported:
                        self._reported.add(plan)
                        yield Finding(plan=plan)
        for warning in status.result().warnings:
            yield Finding(warning=warning)
        if not status.is_settled:
            # Every complete strategy has given up. With this limit, the result says why.
            status.limit = "size"
            raise LimitError(status.result().message)
        if status.is_unsolvable:
            yield from self._explain(sample, total_work)
        yield Finding(is_final=True)
        return None

    def _new_lower_bounds(self, result: Result) -> Findings:
        # The sample's own findings cannot be passed on. They may rule out a length because the
        # sample's *shortest* plans cannot have it, while those of the task can.
        if result.refuted_up_to is not None and result.refuted_up_to >= self._least_length:
            self._least_length = result.refuted_up_to + 1
            yield Finding(refuted=range(self._least_length))
        cost_bound = result.cost_lower_bound
        if self._request.by_cost and cost_bound is not None and cost_bound != self._least_cost:
            self._least_cost = cost_bound
            yield Finding(cost_bound=cost_bound)

    def _classical_search(
        self, sample: Sequence[Scenario], report: Report | None
    ) -> tuple[SearchStatus, Generator[Work, None, None]]:
        """A search for the sample in this process, and the status that it keeps up to date."""
        request = replace(
            self._request,
            task=after_passes(self._request.task, [SampleWorlds(tuple(sample))]),
            # Some of the sample's plans may fail, so nobody knows how many will be needed.
            plans=UNBOUNDED if self._request.plans else None,
            jobs=1,
        )
        status = SearchStatus(request)
        return status, search_here(request, status, report)

    def _explain(self, sample: list[Scenario], work_of_proof: int) -> Findings:
        """Report that there is no plan, and then narrow the scenarios down to those that matter.

        Each attempt does without one scenario, and gets about the work that the proof took.
        """
        task = self._request.task
        yield Finding(reason=_reason(task, sample))
        budget = work_of_proof + tuning.NARROWING_BUDGET // len(sample)
        for scenario in sample[: tuning.MAX_NARROWING_ATTEMPTS]:
            others = [other for other in sample if other != scenario]
            if others:
                narrowed = yield from within_budget(budget, self._result_for(others))
                if narrowed is not None and narrowed.status == "unsolvable":
                    sample = others
                    yield Finding(reason=_reason(task, sample))

    def _result_for(self, sample: Sequence[Scenario]) -> Computation[Result]:
        status, search = self._classical_search(sample, report=None)
        yield from search
        return status.result()


def _reason(task: Task, sample: Sequence[Scenario]) -> Reason:
    worlds = list(dict.fromkeys(scenario.world for scenario in sample))
    lines = []
    if task.uncertainty.open_atoms:
        which = "this initial state" if len(worlds) == 1 else "all of these initial states"
        if task.uncertainty.outcomes:
            which += " under every outcome"
        lines.append(f"no one plan serves {which}, given by the open atoms that are true:")
        lines += [f"  {world_text(task, world)}" for world in worlds[:_MAX_NAMED_WORLDS]]
        if len(worlds) > _MAX_NAMED_WORLDS:
            lines.append(f"  and {counted(len(worlds) - _MAX_NAMED_WORLDS, 'other')}")
    else:
        lines.append("whatever the steps, some outcomes of the oneof effects make them fail")
    # A checked proof would be about the sample's task, and nothing has checked that translation.
    return Reason("\n".join(lines), is_checked=False)
