"""Any conformant plan, as a chain of short plans that each leave the belief nearer to the goal.

The subgoals are taken one at a time. A *link* makes the current subgoal true in more of the pool's
scenarios. It must apply in all of them, keep that subgoal wherever it held, and keep every subgoal
that held everywhere. So the chain cannot go round in circles, though it can run into a dead end.

A link is planned for a few scenarios, and again with each one in which it breaks these rules. Its
formula has only the actions that bear on the subgoal.

Unlike the chain of `strategies/any_plan/`, this one counts progress in scenarios, not in subgoals.
"""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from itertools import islice

from qbfc.analysis.world_dependence import world_dependent_predicates
from qbfc.encodings.system import transition_system
from qbfc.encodings.templates import Templates
from qbfc.ir.analyses import analysis
from qbfc.ir.causal_graph import CausalGraph
from qbfc.ir.constraints import Predicate, Program, Stage
from qbfc.ir.formula import Formula, Literal, disjoin, literals
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanStep
from qbfc.ir.relation import Relation
from qbfc.passes.rewritings import SwitchSubgoals, switch
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.bounded.compiling import work_of_templates
from qbfc.search.bounded.questions import AT_MOST, ConflictBudget, HorizonWalk, geometric, up_to
from qbfc.search.conformant.by_samples import (
    Demand,
    SamplePlanner,
    compile_with_switches,
    templates_for_samples,
)
from qbfc.search.conformant.pool import Pool, has_member, members
from qbfc.search.findings import Finding, Findings, Progress
from qbfc.search.strategies.any_plan.shortening import drop_steps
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
    driver = yield from compile_with_switches(task, pool.subgoals)
    yield work_of_templates(driver.program)
    links = _Links(driver, pool, reach)
    plan: Plan = ()
    order = list(pool.subgoals)
    postponements = 0
    while (yield from pool.find_defeat(plan)) is not None:
        # The pool may have gained a scenario, in which some step of the plan does not apply.
        belief, _ = pool.run(pool.initial_belief(), plan)
        plan = plan[: belief.time]
        while open_subgoals := [each for each in order if belief.value(each) != pool.true]:
            reached = len(order) - len(open_subgoals)
            yield Finding(progress=Progress(reached, len(order), len(plan)))
            subgoal = open_subgoals[0]
            link = yield from links.find(belief, subgoal)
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


class _Links:
    """Finds the links of one chain."""

    def __init__(self, driver: Driver, pool: Pool, reach: Reach) -> None:
        self._driver = driver
        self._pool = pool
        self._reach = reach
        self._graph = _causal_graph(driver.program)
        self._switches = SwitchSubgoals(pool.subgoals).switches
        self._templates: dict[tuple[Formula, tuple[int, ...]], Templates] = {}

    def find(self, start: Belief, subgoal: Formula) -> Computation[Plan | None]:
        """Look for the link at growing horizons. Returns None if the longest has none."""
        pool = self._pool
        kept = [each for each in pool.subgoals if start.value(each) == pool.true]
        target = self._missing_prerequisite(start, subgoal) or subgoal
        # For each formula, the scenarios in which it must hold after the link.
        rules = {each: start.value(each) for each in (*kept, subgoal, target)}
        lacking = pool.negation(rules[target])

        def demand_on(scenario: int) -> Demand:
            wanted = [each for each, where in rules.items() if has_member(where, scenario)]
            return Demand(start, [scenario], wanted)

        def objection(link: Plan) -> Computation[Demand | None]:
            end, broken = pool.run(start, link)
            if not broken:
                broken = pool.disjunction(where & ~end.value(each) for each, where in rules.items())
            yield pool.new_work()
            return demand_on(next(members(broken))) if broken else None

        if self._reach is Reach.ALL:
            rules[target] = pool.true
            first = demand_on(next(members(lacking)))
        else:
            choices = list(islice(_distinct(start, lacking), tuning.MAX_NEAREST_SCENARIOS))
            first = Demand(start, choices, [*kept, target])
        templates = yield from self._templates_for(target, [*kept, subgoal])
        planner = SamplePlanner(self._driver, templates, self._switches, pool, first, objection)
        horizons = up_to(tuning.LONGEST_LINK, geometric(tuning.BELIEF_LINK_GROWTH, first=1))
        budget = ConflictBudget(tuning.BELIEF_LINK_CONFLICTS, tuning.BELIEF_LINK_CONFLICTS_GROWTH)
        return (yield from HorizonWalk(planner, horizons, budget).first_plan())

    def _missing_prerequisite(self, start: Belief, subgoal: Formula) -> Literal | None:
        """A precondition that every way to the subgoal needs, and that some scenario lacks.

        Its action helps no scenario until it holds in all, which is too much for one link. The
        search goes backwards, as for landmarks, through the literals that hold nowhere.
        """
        varying = world_dependent_predicates(self._driver.task)
        queue = [subgoal] if isinstance(subgoal, Literal) else []
        for literal in queue:
            preconditions, conditions = self._graph.common_needs(literal)
            for needed in preconditions:
                if needed.predicate in varying and start.value(needed) != self._pool.true:
                    return needed
            for needed in conditions:
                if needed.predicate in varying and not start.value(needed) and needed not in queue:
                    queue.append(needed)
        return None

    def _templates_for(self, target: Formula, kept: list[Formula]) -> Computation[Templates]:
        """The step with just the actions that help to reach the target, or to restore the rest."""
        actions = self._graph.useful_actions(_atoms_in(target), list(map(_atoms_in, kept)))
        key = (target, tuple(actions))
        if key not in self._templates:
            program = self._driver.program.only(actions)
            if target not in self._pool.subgoals:
                atom = self._switches.setdefault(target, switch(len(self._switches)))
                program = _with_subgoal(program, target, atom)
            yield work_of_templates(program)
            self._templates[key] = templates_for_samples(self._driver.task, program, AT_MOST)
        return self._templates[key]


@analysis
def _causal_graph(program: Program) -> CausalGraph:
    return CausalGraph(transition_system(program))


def _atoms_in(formula: Formula) -> set[Literal]:
    return {literal.atom for literal in literals(formula)}


def _with_subgoal(program: Program, subgoal: Formula, its_switch: Literal) -> Program:
    (goal,) = program.goal.rules()
    goal.constraints.append(disjoin((its_switch.negated, subgoal)))
    predicates = {**program.predicates, its_switch.predicate: Predicate(Relation.of(0, ()))}
    return replace(program, goal=Stage.of([goal]), predicates=predicates)


def _distinct(belief: Belief, scenarios: Value) -> Iterator[int]:
    """One of these scenarios for each state that they are in."""
    while scenarios:
        first = next(members(scenarios))
        yield first
        alike = scenarios
        for value in belief.values.values():
            alike &= value if has_member(value, first) else ~value
        scenarios &= ~alike


def shorten_conformant_plan(task: Task, plan: Plan, budget: int) -> Findings:
    """Drop the steps that the whole pool can do without, until the work exceeds the budget."""
    pool = Pool(task)
    while budget > 0:
        shorter = plan
        for shorter in drop_steps(plan, _InPool(pool)):  # noqa: B007
            work = pool.new_work()
            yield work
            budget -= work
            if budget <= 0:
                break
        if len(shorter) == len(plan):
            break
        # After a defeat the pool knows the scenario, and the next sweep does better.
        if (yield from pool.find_defeat(shorter)) is None:
            plan = shorter
            yield Finding(plan=plan)
    yield Finding(is_final=True)


class _InPool:
    """A `Rehearsal` in all scenarios of the pool."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._belief = pool.initial_belief()

    def take(self, step: PlanStep) -> None:
        self._belief = self._pool.after(self._belief, step)

    def completion(self, steps: Plan) -> Plan | None:
        pool, belief = self._pool, self._belief
        taken = []
        for step in steps:
            if not pool.where_inapplicable(belief, step):
                taken.append(step)
                belief = pool.after(belief, step)
        return tuple(taken) if belief.value(pool.grounder.goal) == pool.true else None
