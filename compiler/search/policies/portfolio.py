"""Which strategies work on a request for a policy, and their shares of the time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

from qbfc.ir.question import PolicyQuestion
from qbfc.pipeline.manager import Report
from qbfc.pipeline.registry import find_encoding
from qbfc.pipeline.solver_choice import pick_solver
from qbfc.search import tuning
from qbfc.search.bounded.compiling import DEFAULT_PIPELINE
from qbfc.search.bounded.questions import SolverSetup
from qbfc.search.findings import Finding, Findings, Strategy
from qbfc.search.policies.by_plans import ClassicalPlanner, MovesByPlans, by_replanning
from qbfc.search.policies.controllers import by_growing_budgets
from qbfc.search.policies.moves import Moves
from qbfc.search.request import Objective, Request
from qbfc.search.running.status import untrusted
from qbfc.search.symbolic.shared_grounding import SharedGrounding
from qbfc.search.work import Stall
from qbfc.simulation.policies.validation import validate_policy

_NO_SAT_SOLVER = "the game is too large to ground, so it goes to the solver expansion, as qbf"
_BDDS_OWN_PIPELINE = (
    "only BDDs look for this policy, so no SAT solver, encoding, level or pass is used; "
    "name a QBF solver with --solver to have the formula solved instead"
)


def answering(request: Request, report: Report) -> list[Strategy]:
    """The strategies that answer the request. Each validates the policies that it finds."""
    question = request.settings.question
    assert question
    return [
        replace(strategy, run=partial(_validated, strategy, request, question))
        for strategy in _Portfolio(request, question, report).strategies()
    ]


def _validated(strategy: Strategy, request: Request, question: PolicyQuestion) -> Findings:
    """Checking a policy can take longer than finding it, so it is done where the limits bind."""
    for event in strategy.run():
        if isinstance(event, Finding) and event.policy is not None:
            validation = validate_policy(request.task, event.policy, question)
            if not validation.valid:
                raise untrusted(request, validation.reason, "policy")
            yield replace(event, moves=validation.moves)
        else:
            yield event


class _Portfolio:
    """The strategies of one process. They share the moves, which the first to run makes."""

    def __init__(self, request: Request, question: PolicyQuestion, report: Report) -> None:
        self._request = request
        self._question = question
        self._report = report
        self._wants_fewest = question.is_strong and request.objective is not Objective.ANY

    def strategies(self) -> Iterator[Strategy]:
        request = self._request
        if request.is_bdds_alone:
            yield Strategy(name="BDDs", run=self._by_bdds_alone, is_optional=False)
            return
        assert request.solver
        if request.solver.solver.quantifiers:
            run = partial(self._by_formulas, request, self._report)
            yield Strategy(name="formulas", run=run, is_optional=False)
        else:
            yield from self._with_sat_solver()
        if request.proves:
            yield self._bdds_beside_solver()

    def _with_sat_solver(self) -> Iterator[Strategy]:
        """Replanning finds most policies, but can refute no bound."""
        is_strong = self._question.is_strong
        needs_bounds = is_strong or self._request.is_bounded
        yield Strategy(
            name="replanning",
            run=self._by_replanning,
            is_complete=not needs_bounds,
            is_optional=False,
        )
        if needs_bounds:
            yield Strategy(
                name="bounds",
                run=self._by_suggested_moves
                if is_strong
                else partial(self._by_formulas, self._request, None),
                share=tuning.POLICY_BOUNDS_SHARE,
                is_optional=False,
            )

    def _bdds_beside_solver(self) -> Strategy:
        """If the user has chosen the solver or the passes, BDDs only prove that there is none."""
        request = self._request
        if not request.uses_defaults:
            share = tuning.PROVING_SHARE
        elif self._wants_fewest:
            share = tuning.STRONG_BDD_SHARE
        else:
            share = tuning.FAIR_BDD_SHARE
        return Strategy(
            name="BDDs",
            run=partial(self._by_bdds, request.uses_defaults),
            share=share,
            delay=tuning.POLICY_BDDS_DELAY,
            is_complete=request.uses_defaults,
        )

    @cached_property
    def _moves(self) -> Moves:
        return Moves(self._request.task, self._question.opponent)

    def _by_replanning(self) -> Findings:
        planner = ClassicalPlanner(self._request, self._report)
        yield from by_replanning(self._moves, planner, self._question.is_strong)

    def _by_suggested_moves(self) -> Findings:
        planner = ClassicalPlanner(self._request, report=None)
        oracle = MovesByPlans(self._moves, planner)
        yield from by_growing_budgets(self._moves, oracle, self._request.max_length)

    def _by_formulas(self, request: Request, report: Report | None) -> Findings:
        # Most searches end without the formulas and the BDDs, and so never import them.
        from qbfc.search.policies.by_formulas import MovesByFormulas, smallest_controller

        if report is None:
            request = replace(request, settings=replace(request.settings, dump_after=()))
        if self._question.is_strong:
            oracle = MovesByFormulas(self._moves, request, report)
            yield from by_growing_budgets(self._moves, oracle, request.max_length)
        else:
            yield from smallest_controller(request, report)

    def _by_bdds(self, finds_policies: bool) -> Findings:
        from qbfc.search.policies.by_bdds import by_fixed_points

        grounding = SharedGrounding(self._for_grounding(self._request))
        stall = Stall(
            tuning.FAIR_BDD_STALL, 1 if self._wants_fewest else tuning.MAX_FAIR_BDD_WEIGHT
        )
        for event in by_fixed_points(self._request, self._moves, grounding):
            if not isinstance(event, Finding):
                yield stall.charge(event)
            elif finds_policies or event.reason:
                yield event

    def _by_bdds_alone(self) -> Findings:
        """A game that is too large for BDDs goes to the embedded QBF solver."""
        from qbfc.search.policies.by_bdds import by_fixed_points

        request = self._request
        classical = self._for_grounding(request)
        if request.solver and not SharedGrounding(classical).is_small:
            settings = replace(request.settings, encoding=find_encoding("qbf"))
            setup = SolverSetup(pick_solver(None, for_forall=True))
            if not request.uses_defaults:
                yield Finding(warning=_NO_SAT_SOLVER)
            yield from self._by_formulas(
                replace(request, settings=settings, solver=setup), self._report
            )
            return
        if not (request.uses_defaults or request.is_bdds_own_pipeline):
            yield Finding(warning=_BDDS_OWN_PIPELINE)
        settings = replace(classical.settings, dump_after=request.settings.dump_after)
        grounding = SharedGrounding(
            replace(classical, settings=settings, solver=None), self._report
        )
        yield from by_fixed_points(request, self._moves, grounding)

    def _for_grounding(self, request: Request) -> Request:
        """A pass for plans could drop an outcome, so the BDDs keep to a pipeline of their own."""
        return replace(request, task=self._moves.task, settings=DEFAULT_PIPELINE)
