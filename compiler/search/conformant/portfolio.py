"""Which strategies work on a conformant task, and their shares of the time."""

from dataclasses import replace
from functools import partial

from qbfc.analysis.world_dependence import require_certain_costs
from qbfc.ir.plan import Plan
from qbfc.pipeline.manager import Report
from qbfc.pipeline.solver_choice import pick_solver
from qbfc.search import tuning
from qbfc.search.bounded.compiling import DEFAULT_PIPELINE
from qbfc.search.bounded.questions import SolverSetup
from qbfc.search.conformant.by_samples import shortest_plan_by_samples
from qbfc.search.conformant.by_worlds import plan_by_worlds
from qbfc.search.conformant.chain import Reach, chain_over_beliefs, shorten_conformant_plan
from qbfc.search.findings import Finding, Findings, Strategy
from qbfc.search.request import Objective, Request
from qbfc.search.running import portfolio as classical


def answering(request: Request, report: Report) -> list[Strategy]:
    """The strategies that answer the request. The first can do so alone."""
    assert request.solver is not None, "BDDs are refused for a conformant task"
    if request.by_cost:
        require_certain_costs(request.task)
    if request.solver.solver.quantifiers:
        return _with_qbf_solver(request, report)

    by_worlds = partial(plan_by_worlds, request, report)
    strategies = [Strategy(name="sampled worlds", run=by_worlds, is_optional=False)]
    # The others have a pipeline of their own, so they stay out if the user has chosen one.
    if not request.uses_defaults or request.plans or request.by_cost:
        return strategies
    task = request.task
    wants_any = request.objective is Objective.ANY
    strategies.append(
        Strategy(
            name="one solver for all samples",
            run=partial(shortest_plan_by_samples, task, request.max_length),
            share=tuning.SAMPLES_SHARE_FOR_ANY if wants_any else tuning.SAMPLES_SHARE,
            delay=tuning.CONFORMANT_HEAD_START,
        )
    )
    if wants_any:
        strategies += [
            Strategy(
                name="chain over beliefs",
                run=partial(chain_over_beliefs, task, Reach.NEAREST),
                share=tuning.NEAREST_CHAIN_SHARE,
                delay=tuning.CONFORMANT_HEAD_START,
                is_complete=False,
            ),
            Strategy(
                name="chain over whole beliefs",
                run=partial(chain_over_beliefs, task, Reach.ALL),
                share=tuning.WHOLE_CHAIN_SHARE,
                delay=tuning.CONFORMANT_HEAD_START,
                is_complete=False,
            ),
        ]
    return strategies


def explaining(request: Request, _: Report) -> list[Strategy]:
    """The strategy that looks for initial states that no one plan serves."""
    return [Strategy(name="sampled worlds", run=partial(_proof_by_worlds, request))]


def shortening(request: Request, plan: Plan, budget: int, _: Report) -> list[Strategy]:
    """The strategy that improves a satisficing plan."""
    run = partial(shorten_conformant_plan, request.task, plan, budget)
    return [Strategy(name="shortening", run=run)]


def _with_qbf_solver(request: Request, report: Report) -> list[Strategy]:
    """The solver gets the conformant formula, and walks over horizons as for a classical task."""
    # The optional strategies of the classical portfolio follow one known state.
    candidates = classical.answering(replace(request, proves=False), report)
    strategies = [strategy for strategy in candidates if not strategy.is_optional]
    if request.proves:
        prover = Strategy(
            name="sampled worlds",
            run=partial(_proof_by_worlds, request),
            share=tuning.PROVING_SHARE,
            delay=tuning.HEAD_START,
            is_complete=False,
        )
        strategies.append(prover)
    return strategies


def _proof_by_worlds(request: Request) -> Findings:
    """Search with the default solver and pipeline, but report only that there is no plan."""
    any_plan = Request(
        task=request.task,
        settings=DEFAULT_PIPELINE,
        solver=SolverSetup(pick_solver(None)),
        objective=Objective.ANY,
        uses_defaults=True,
        memory=request.memory,
    )
    for event in plan_by_worlds(any_plan, report=None):
        if not isinstance(event, Finding):
            yield event
        elif event.plan is not None:
            return
        elif event.reason or event.is_final:
            yield event
