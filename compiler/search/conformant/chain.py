"""Any conformant plan, as a chain of short plans that each leave the belief nearer to the goal.

The subgoals are taken one at a time. A *link* makes the current subgoal true in more of the pool's
scenarios. It must apply in all of them, keep that subgoal wherever it held, and keep every subgoal
that held everywhere. So the chain cannot go round in circles, though it can run into a dead end.

A link is planned for a few scenarios, and again with each one in which it breaks these rules.
"""

from collections.abc import Iterator
from enum import Enum, auto
from itertools import islice

from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.search import tuning
from qbfc.search.bounded.horizons import geometric, up_to
from qbfc.search.conformant.pool import Pool, has_member, members
from qbfc.search.conformant.unrolling import SampledUnrolling
from qbfc.search.conformant.world_step import WorldStep, compile_world_step
from qbfc.search.findings import Finding, Findings, Progress
from qbfc.search.work import Computation
from qbfc.simulation.conformant.beliefs import Belief, Value


class Reach(Enum):
    """In which scenarios a link is to make its subgoal true."""

    NEAREST = auto()
    """In one more, of the solver's choice. This suits worlds that must be served in turn."""
    ALL = auto()
    """In all. This suits worlds that the same steps must first make alike."""


def chain_over_beliefs(task: Task, reach: Reach) -> Findings:
    """Add links until no scenario defeats the plan, or until a link cannot be found."""
    pool = Pool(task)
    step = yield from compile_world_step(task, pool.subgoals)
    plan: Plan = ()
    order = list(range(len(pool.subgoals)))
    postponements = 0
    while (yield from pool.find_defeat(plan)) is not None:
        # The pool may have gained a scenario, in which some step of the plan does not apply.
        belief, _ = pool.run(pool.initial_belief(), plan)
        plan = plan[: belief.time]
        while open_subgoals := _open_subgoals(pool, belief, order):
            reached = len(order) - len(open_subgoals)
            yield Finding(progress=Progress(reached, len(order), len(plan)))
            subgoal = open_subgoals[0]
            link = yield from _LinkSearch(step, pool, belief, subgoal).find(reach)
            if link is not None:
                plan += link
                belief, _ = pool.run(belief, link)
            elif postponements < len(order) and len(open_subgoals) > 1:
                # Another subgoal may have to come first.
                postponements += 1
                order.remove(subgoal)
                order.append(subgoal)
            else:
                return
    yield Finding(plan=plan, is_final=True)


def _open_subgoals(pool: Pool, belief: Belief, order: list[int]) -> list[int]:
    """The numbers of the subgoals that are false in some scenario, in the given order."""
    return [number for number in order if belief.value(pool.subgoals[number]) != pool.true]


class _LinkSearch:
    """The search for one link, which starts in a belief and is about one subgoal."""

    def __init__(self, step: WorldStep, pool: Pool, start: Belief, subgoal: int) -> None:
        self._pool = pool
        self._start = start
        self._subgoal = subgoal
        self._unrolling = SampledUnrolling(step, pool, start, may_idle=True)
        self._demands: dict[int, Value] = {}
        """For a subgoal, the scenarios in which it must hold after the link."""
        for number, formula in enumerate(pool.subgoals):
            holds = start.value(formula)
            if holds == pool.true or number == subgoal:
                self._demands[number] = holds

    def find(self, reach: Reach) -> Computation[Plan | None]:
        """Look for the link at growing horizons. Returns None if the longest has none."""
        pool, unrolling = self._pool, self._unrolling
        if reach is Reach.ALL:
            self._demands[self._subgoal] = pool.true
        else:
            # The solver picks one of the scenarios that still lack the subgoal, and serves it.
            failing = pool.negation(self._demands[self._subgoal])
            choices = list(islice(self._distinct(failing), tuning.MAX_NEAREST_SCENARIOS))
            unrolling.add_world(choices, list(self._demands))

        conflicts = tuning.BELIEF_LINK_CONFLICTS
        for horizon in up_to(tuning.LONGEST_LINK, geometric(tuning.BELIEF_LINK_GROWTH, first=1)):
            unrolling.extend_to(horizon)
            while verdict := (yield from unrolling.solve(conflicts)):
                link = unrolling.plan()
                broken = self._where_rules_break(link)
                yield pool.new_work()
                if not broken:
                    return link
                scenario = next(members(broken))
                wanted = [
                    subgoal
                    for subgoal, where in self._demands.items()
                    if has_member(where, scenario)
                ]
                unrolling.add_world([scenario], wanted)
            if verdict is None:
                conflicts = int(conflicts * tuning.LINK_CONFLICTS_GROWTH)
        return None

    def _where_rules_break(self, link: Plan) -> Value:
        """The scenarios in which the link does not apply, or leaves a demanded subgoal false."""
        pool = self._pool
        end, broken = pool.run(self._start, link)
        if broken:
            return broken
        for number, where in self._demands.items():
            broken |= where & ~end.value(pool.subgoals[number])
        return broken

    def _distinct(self, scenarios: Value) -> Iterator[int]:
        """One of these scenarios for each state that they are in."""
        while scenarios:
            first = next(members(scenarios))
            yield first
            alike = scenarios
            for value in self._start.values.values():
                alike &= value if has_member(value, first) else ~value
            scenarios &= ~alike
