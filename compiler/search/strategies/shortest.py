"""A shortest plan: refute each length in turn, until one has a plan (Kautz and Selman 1992)."""

from collections.abc import Iterable

from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.bounded.compiling import compile_and_refute
from qbfc.search.bounded.horizons import HorizonWalk
from qbfc.search.bounded.questions import EXACT, SolverSetup, bounded_planner
from qbfc.search.findings import Finding, Findings
from qbfc.search.work import weighted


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
