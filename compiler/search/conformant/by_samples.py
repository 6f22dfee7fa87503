"""Conformant plans from one solver that lives on while its sample of scenarios grows.

The unrolling has one sequence of ground actions, and a run of it for each scenario of the sample.
Each plan that fails elsewhere adds a run. What the solver has learnt stays true, so this suits
tasks that need many rounds. It has no landmarks and breaks no symmetry, so `by_worlds` refutes long
plans far better.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from qbfc.analysis.reachability.grounding import grounding_within
from qbfc.analysis.world_dependence import world_dependent_predicates
from qbfc.backends.solvers.pysat_solver import DEFAULT_ENGINE
from qbfc.encodings.codings.one_hot import at_most_one
from qbfc.encodings.direct import DIRECT
from qbfc.encodings.templates import Stepping, Templates
from qbfc.encodings.unrolling import Run, Unrolling
from qbfc.ir.analyses import analysis
from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import Formula, Literal
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.passes.base import Assumes, Keeps
from qbfc.passes.constraints.ground_mutexes import GroundMutexes
from qbfc.passes.rewritings import SwitchSubgoals
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.specification import PassSpec
from qbfc.search import tuning
from qbfc.search.bounded.compiling import compile_program, work_of_passes
from qbfc.search.bounded.questions import EXACT, Decision, HorizonWalk, IncrementalPlanner
from qbfc.search.conformant.pool import Pool, has_member
from qbfc.search.findings import Finding, Findings
from qbfc.search.work import Computation
from qbfc.simulation.conformant.beliefs import Belief, Value


def shortest_plan_by_samples(task: Task, max_length: int) -> Findings:
    """Refute each length in turn, until a plan for the sample is defeated by no scenario."""
    pool = Pool(task)
    driver = yield from compile_with_switches(task, pool.subgoals)
    templates = templates_for_samples(task, driver.program, EXACT)
    switches = SwitchSubgoals(pool.subgoals).switches

    def defeat_of(plan: Plan) -> Computation[Demand | None]:
        defeat = yield from pool.find_defeat(plan)
        return None if defeat is None else Demand(pool.initial_belief(), [defeat], pool.subgoals)

    first = yield from defeat_of(())
    if first is None:
        yield Finding(plan=())
        return
    planner = SamplePlanner(driver, templates, switches, pool, first, defeat_of)
    walk = HorizonWalk(planner, range(max_length + 1))
    while not walk.is_over:
        answer = yield from walk.ask()
        yield Finding(plan=answer.plan, refuted=answer.refuted)
        if answer.plan is not None:
            return


def compile_with_switches(task: Task, subgoals: tuple[Formula, ...]) -> Computation[Driver]:
    """Compile the task with ground actions. Raises LimitError if those are too many."""
    yield work_of_passes(task)
    driver = _shared_driver(task, subgoals)
    if grounding_within(driver.lifted, tuning.MAX_GROUND_ACTIONS) is None:
        raise LimitError("the task has too many ground actions")
    yield from compile_program(driver)
    return driver


class _Mutexes(GroundMutexes):
    """They hold in every world. A conformant formula goes without them, but links need them."""

    assumes = Assumes.NOTHING


@analysis
def _shared_driver(task: Task, subgoals: tuple[Formula, ...]) -> Driver:
    # No estimate of the size would hold, since it is up to the runs that are still to come.
    encoding = replace(DIRECT, size=lambda _: None)
    passes: PassSpec = ["+reachability,+static{outer=true}", SwitchSubgoals(subgoals), _Mutexes()]
    return Driver(task, Settings(encoding, level=0, passes=passes, needs=Keeps.EVERY_PLAN))


def templates_for_samples(task: Task, program: Program, stepping: Stepping) -> Templates:
    return Templates(program, DIRECT, stepping, varying=world_dependent_predicates(task))


class Demand(NamedTuple):
    """From a belief, the steps must apply and reach the subgoals in one of these scenarios."""

    start: Belief
    scenarios: Sequence[int]
    subgoals: Collection[Formula]


class SamplePlanner(IncrementalPlanner):
    """Plans for a first demand, and again with each one that `objection` raises against a plan."""

    def __init__(
        self,
        driver: Driver,
        templates: Templates,
        switches: Mapping[Formula, Literal],
        pool: Pool,
        first: Demand,
        objection: Callable[[Plan], Computation[Demand | None]],
    ) -> None:
        self._switches = switches
        self._pool = pool
        self._objection = objection
        self._circuit = Circuit()
        unrolling = Unrolling(templates, True, self._run_for(first), self._circuit)
        super().__init__(driver, templates.stepping, unrolling, DEFAULT_ENGINE)

    def ask(
        self, horizon: int, max_cost: Fraction | None = None, conflicts: int | None = None
    ) -> Computation[Decision]:
        while True:
            answer = yield from super().ask(horizon, max_cost, conflicts)
            demand = None if answer.plan is None else (yield from self._objection(answer.plan))
            if demand is None:
                return answer
            self._unrolling.add_run(self._run_for(demand))

    def _run_for(self, demand: Demand) -> Run:
        start, scenarios, subgoals = demand
        circuit = self._circuit
        picks = {scenarios[0]: TRUE}
        if len(scenarios) > 1:
            picks = {number: circuit.variable() for number in scenarios}
            at_most_one(circuit, list(picks.values()))
            circuit.require(*picks.values())

        def is_picked_among(value: Value) -> int:
            among = [pick for number, pick in picks.items() if has_member(value, number)]
            return TRUE if len(among) == len(picks) else circuit.or_(among)

        return Run(
            start_value=lambda atom: is_picked_among(start.value(atom)),
            outcome=lambda atom, time: is_picked_among(self._pool.outcome(atom, start.time + time)),
            switches={self._switches[subgoal]: TRUE for subgoal in subgoals},
        )
