"""Which strategies work on a request for a policy, and their shares of the time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

from qbfc.ir.diagnostics import LimitError
from qbfc.ir.question import PolicyQuestion
from qbfc.pipeline.manager import Report
from qbfc.search import tuning
from qbfc.search.findings import Finding, Findings, Strategy
from qbfc.search.pipelines import DEFAULT_PIPELINE
from qbfc.search.policies.by_plans import ClassicalPlanner, MovesByPlans, by_replanning
from qbfc.search.policies.controllers import by_growing_budgets
from qbfc.search.policies.moves import Moves
from qbfc.search.request import Objective, Request
from qbfc.search.running.turns import ClassicalPortfolio
from qbfc.search.symbolic.shared_grounding import SharedGrounding


def answering(request: Request, report: Report, classical: ClassicalPortfolio) -> list[Strategy]:
    """The strategies that answer the request."""
    assert request.settings.question
    return list(_Portfolio(request, request.settings.question, report, classical).strategies())


class _Portfolio:
    """The strategies of one process. They share the moves, which the first to run makes."""

    def __init__(
        self,
        request: Request,
        question: PolicyQuestion,
        report: Report,
        classical: ClassicalPortfolio,
    ) -> None:
        self._request = request
        self._question = question
        self._report = report
        self._classical = classical

    def strategies(self) -> Iterator[Strategy]:
        request, question = self._request, self._question
        if request.is_bdds_alone:
            yield Strategy(name="BDDs", run=partial(self._by_bdds, True), is_optional=False)
            return
        has_qbf_solver = request.solver is not None and request.solver.solver.quantifiers
        if has_qbf_solver:
            yield Strategy(name="formulas", run=self._by_formulas, is_optional=False)
        else:
            is_enough = not question.is_strong and not request.is_bounded
            yield Strategy(
                name="replanning", run=self._by_replanning, is_complete=is_enough, is_optional=False
            )
            if not is_enough:
                yield Strategy(
                    name="bounds",
                    run=self._by_suggested_moves if question.is_strong else self._by_formulas,
                    share=tuning.POLICY_BOUNDS_SHARE,
                    is_optional=False,
                )
        if request.proves:
            wants_fewest = question.is_strong and request.objective is not Objective.ANY
            share = tuning.STRONG_BDD_SHARE if wants_fewest else tuning.FAIR_BDD_SHARE
            yield Strategy(
                name="BDDs",
                run=partial(self._by_bdds, request.uses_defaults),
                share=share if request.uses_defaults else tuning.PROVING_SHARE,
                delay=tuning.HEAD_START,
                is_complete=request.uses_defaults,
            )

    @cached_property
    def _moves(self) -> Moves:
        return Moves(self._request.task, self._question.opponent)

    def _by_replanning(self) -> Findings:
        planner = ClassicalPlanner(self._request, self._classical, self._report)
        yield from by_replanning(self._moves, planner, self._question.is_strong)

    def _by_suggested_moves(self) -> Findings:
        oracle = MovesByPlans(self._moves, ClassicalPlanner(self._request, self._classical, None))
        yield from by_growing_budgets(self._moves, oracle, self._request.max_length)

    # Most searches end without these two, and so never import them.

    def _by_formulas(self) -> Findings:
        raise LimitError("no formulas yet")

    def _by_bdds(self, finds_policies: bool) -> Findings:
        from qbfc.search.policies.by_bdds import by_fixed_points

        request = self._request
        # A pass for plans could drop an outcome, so the BDDs keep to a pipeline of their own.
        classical = replace(
            request,
            task=self._moves.task,
            settings=replace(
                DEFAULT_PIPELINE,
                dump_after=request.settings.dump_after if request.is_bdds_alone else (),
            ),
            solver=None if request.is_bdds_alone else request.solver,
        )
        grounding = SharedGrounding(classical, self._report if request.is_bdds_alone else None)
        for event in by_fixed_points(request, self._moves, grounding):
            if finds_policies or not isinstance(event, Finding) or event.reason:
                yield event
