"""Any conformant plan, as a chain of short plans that each leave the belief nearer to the goal.

The subgoals are taken one at a time. A *link* makes the current subgoal true in more of the pool's
scenarios. It must apply in all of them, keep that subgoal wherever it held, and keep every subgoal
that held everywhere. So the chain cannot go round in circles, though it can run into a dead end.

A link is planned for a few scenarios, and again with each one in which it breaks these rules. Its
formula has only the actions that bear on the subgoal.
"""

from collections.abc import Iterator
from enum import Enum, auto
from functools import partial
from itertools import islice

from qbfc.ir.formula import Formula, Literal
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.search import tuning
from qbfc.search.bounded.horizons import ConflictBudget, HorizonWalk, geometric, up_to
from qbfc.search.conformant.planner import RefiningPlanner
from qbfc.search.conformant.pool import Pool, has_member, members
from qbfc.search.conformant.unrolling import SampledUnrolling
from qbfc.search.conformant.world_step import GroundSystem, ground_system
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
    system = yield from ground_system(task, pool.subgoals)
    plan: Plan = ()
    order = list(pool.subgoals)
    postponements = 0
    while (yield from pool.find_defeat(plan)) is not None:
        # The pool may have gained a scenario, in which some step of the plan does not apply.
        belief, _ = pool.run(pool.initial_belief(), plan)
        plan = plan[: belief.time]
        while open_subgoals := _open_subgoals(pool, belief, order):
            reached = len(order) - len(open_subgoals)
            yield Finding(progress=Progress(reached, len(order), len(plan)))
            subgoal = open_subgoals[0]
            link = yield from _LinkSearch(system, pool, belief, subgoal).find(reach)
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


def _open_subgoals(pool: Pool, belief: Belief, subgoals: list[Formula]) -> list[Formula]:
    """Those of the subgoals that are false in some scenario."""
    return [subgoal for subgoal in subgoals if belief.value(subgoal) != pool.true]


class _LinkSearch:
    """The search for one link, which starts in a belief and is about one subgoal."""

    def __init__(self, system: GroundSystem, pool: Pool, start: Belief, subgoal: Formula) -> None:
        self._pool = pool
        self._start = start
        self._system = system
        self._demands = {
            each: pool.true for each in pool.subgoals if start.value(each) == pool.true
        }
        """For a subgoal, the scenarios in which it must hold after the link."""
        self._demands[subgoal] = start.value(subgoal)
        self._subgoal = self._missing_prerequisite(subgoal) or subgoal
        self._demands[self._subgoal] = start.value(self._subgoal)

    def find(self, reach: Reach) -> Computation[Plan | None]:
        """Look for the link at growing horizons. Returns None if the longest has none."""
        pool = self._pool
        irrelevant = self._system.causal_graph.irrelevant_actions(self._subgoal, self._demands)
        step = yield from self._system.world_step(without=irrelevant)
        unrolling = SampledUnrolling(step, pool, self._start, may_idle=True)
        if reach is Reach.ALL:
            self._demands[self._subgoal] = pool.true
        else:
            # The solver picks one of the scenarios that still lack the subgoal, and serves it.
            failing = pool.negation(self._demands[self._subgoal])
            choices = list(islice(self._distinct(failing), tuning.MAX_NEAREST_SCENARIOS))
            kept = [each for each, where in self._demands.items() if where == pool.true]
            unrolling.add_world(choices, [*kept, self._subgoal])

        planner = RefiningPlanner(unrolling, partial(self._refine, unrolling))
        horizons = up_to(tuning.LONGEST_LINK, geometric(tuning.BELIEF_LINK_GROWTH, first=1))
        budget = ConflictBudget(tuning.BELIEF_LINK_CONFLICTS, tuning.BELIEF_LINK_CONFLICTS_GROWTH)
        return (yield from HorizonWalk(planner, horizons, budget).first_plan())

    def _refine(self, unrolling: SampledUnrolling, link: Plan) -> Computation[bool]:
        """Add a world in which the link breaks the rules, if there is one."""
        broken = self._where_rules_break(link)
        yield self._pool.new_work()
        if not broken:
            return False
        scenario = next(members(broken))
        wanted = [each for each, where in self._demands.items() if has_member(where, scenario)]
        unrolling.add_world([scenario], wanted)
        return True

    def _missing_prerequisite(self, subgoal: Formula) -> Literal | None:
        """A precondition on the way to the subgoal that holds in some scenarios at most.

        Its action helps no scenario until it holds in all, which is too much for one link.
        """

        def is_unreached(literal: Literal) -> bool:
            is_uncertain = literal.atom in self._system.uncertain_atoms
            return is_uncertain and self._start.value(literal) == self._pool.false

        for literal in self._system.causal_graph.prerequisites(subgoal, is_unreached):
            is_uncertain = literal.atom in self._system.uncertain_atoms
            if is_uncertain and self._start.value(literal) != self._pool.true:
                return literal
        return None

    def _where_rules_break(self, link: Plan) -> Value:
        """The scenarios in which the link does not apply, or leaves a demanded subgoal false."""
        pool = self._pool
        end, broken = pool.run(self._start, link)
        if broken:
            return broken
        for subgoal, where in self._demands.items():
            broken |= where & ~end.value(subgoal)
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
