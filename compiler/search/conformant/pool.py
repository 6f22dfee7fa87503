"""A pool of scenarios, in all of which a plan is simulated at once.

Scenario i is bit i of an integer, so one operation on integers serves them all. Most faulty plans
fail somewhere in the pool. Only a plan that survives it goes to the validator, and a scenario that
the validator finds joins the pool.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import islice, product
from operator import and_, or_
from random import Random

from qbfc.ir.analyses import analysis
from qbfc.ir.formula import Literal, conjuncts
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanStep
from qbfc.ir.uncertainty import Scenario
from qbfc.search import tuning
from qbfc.search.work import Computation, Work
from qbfc.simulation.conformant.actions import PlanGrounder
from qbfc.simulation.conformant.beliefs import Belief, Value
from qbfc.simulation.conformant.checking import AllScenarios, defeating_scenario


class Pool:
    """The logic whose values are bit sets over `scenarios`. Adding one outdates every belief."""

    def __init__(self, task: Task) -> None:
        self.grounder = _shared_grounder(task)
        self.subgoals = conjuncts(self.grounder.goal)
        self.scenarios: list[Scenario] = []
        self.true: Value = 0
        self.false: Value = 0
        self._initially = dict.fromkeys(task.uncertainty.open_atoms, 0)
        self._outcomes: list[dict[Literal, Value]] = [{}]
        """For each step, as in a `Scenario`: the last entry repeats."""
        self._unreported_effects = 0
        for scenario in _first_scenarios(task):
            self._add(scenario)

    def negation(self, value: Value) -> Value:
        return self.true ^ value

    def conjunction(self, values: Iterable[Value]) -> Value:
        return reduce(and_, values, self.true)

    def disjunction(self, values: Iterable[Value]) -> Value:
        return reduce(or_, values, self.false)

    def initially(self, open_atom: Literal) -> Value:
        return self._initially[open_atom]

    def outcome(self, atom: Literal, time: int) -> Value:
        return self._outcomes[min(time, len(self._outcomes) - 1)].get(atom, self.false)

    def initial_belief(self) -> Belief:
        return Belief.initial(self.grounder, self)

    def where_inapplicable(self, belief: Belief, step: PlanStep) -> Value:
        """The scenarios in which the step's precondition is false."""
        self._unreported_effects += 1
        return self.negation(belief.value(self.grounder.action(step).precondition))

    def after(self, belief: Belief, step: PlanStep) -> Belief:
        action = self.grounder.action(step)
        self._unreported_effects += len(action.effects)
        return belief.after(action)

    def run(self, belief: Belief, steps: Sequence[PlanStep]) -> tuple[Belief, Value]:
        """Take steps while they apply everywhere. Returns the belief, and where the next fails."""
        for step in steps:
            failing = self.where_inapplicable(belief, step)
            if failing:
                return belief, failing
            belief = self.after(belief, step)
        return belief, self.false

    def new_work(self) -> Work:
        """The work of the steps that were simulated since the last call."""
        work = tuning.WORK_PER_EFFECT_IN_POOL * self._unreported_effects
        self._unreported_effects = 0
        return Work(work)

    def find_defeat(self, plan: Plan) -> Computation[int | None]:
        """The number of a scenario that defeats the plan, or None if the plan is valid."""
        belief, failing = self.run(self.initial_belief(), plan)
        if not failing:
            failing = self._furthest_from_goal(belief)
        work = self.new_work()
        yield work
        if failing:
            return next(members(failing))
        yield Work(tuning.WORK_PER_VALIDATION + tuning.VALIDATOR_WEIGHT * work)
        defeat = defeating_scenario(self.grounder, plan)
        if defeat is None:
            return None
        if len(set(defeat.outcomes)) > 1:
            # There are only so many steady scenarios. Preferring them ends every search in which
            # they alone leave no plan.
            defeat = defeating_scenario(self.grounder, plan, steady=True) or defeat
        self._add(defeat)
        return len(self.scenarios) - 1

    def _furthest_from_goal(self, belief: Belief) -> Value:
        """Scenarios that miss the goal: greedily, those that miss many of its subgoals."""
        furthest = self.negation(belief.value(self.grounder.goal))
        for subgoal in self.subgoals:
            also_missing_it = furthest & ~belief.value(subgoal)
            if also_missing_it:
                furthest = also_missing_it
        return furthest

    def _add(self, scenario: Scenario) -> None:
        bit = 1 << len(self.scenarios)
        self.scenarios.append(scenario)
        self.true |= bit
        for atom in scenario.world:
            self._initially[atom] |= bit
        while len(self._outcomes) < len(scenario.outcomes):
            self._outcomes.append(dict(self._outcomes[-1]))
        for time, values in enumerate(self._outcomes):
            for atom in scenario.outcome(time):
                values[atom] = values.get(atom, self.false) | bit


def has_member(value: Value, scenario: int) -> bool:
    """Whether the scenario with this number is in a bit set."""
    return value >> scenario & 1 == 1


def members(value: Value) -> Iterator[int]:
    """The numbers of the scenarios in a bit set, in ascending order."""
    while value:
        lowest_bit = value & -value
        yield lowest_bit.bit_length() - 1
        value ^= lowest_bit


@analysis
def _shared_grounder(task: Task) -> PlanGrounder:
    return PlanGrounder(task)


@analysis
def covering_worlds(task: Task) -> list[tuple[Literal, ...]]:
    """Few worlds, which among them make each open atom true that can be, up to a limit."""
    worlds: list[tuple[Literal, ...]] = []
    uncovered = list(task.uncertainty.open_atoms[: tuning.MAX_COVERED_ATOMS])
    with AllScenarios(task.uncertainty) as scenarios:
        while uncovered or not worlds:
            world = _world_with(scenarios, uncovered)
            true_atoms = set(world)
            if worlds and true_atoms.isdisjoint(uncovered):
                break
            worlds.append(world)
            uncovered = [atom for atom in uncovered if atom not in true_atoms]
    return worlds


@analysis
def _first_scenarios(task: Task) -> list[Scenario]:
    """The covering worlds and random ones. Each scenario has the same outcomes at every step."""
    rng = Random(0)
    open_atoms = task.uncertainty.open_atoms
    worlds = list(covering_worlds(task))
    with AllScenarios(task.uncertainty) as scenarios:
        random_world_count = tuning.RANDOM_WORLDS if open_atoms else 0
        for _ in range(random_world_count):
            atoms = rng.sample(open_atoms, min(len(open_atoms), tuning.ATOMS_PER_RANDOM_WORLD))
            literals = [rng.choice((atom, atom.negated)) for atom in atoms]
            worlds.append(_world_with(scenarios, literals))
    outcome_atoms = tuple(islice(_outcome_atoms(task), tuning.MAX_OUTCOME_ATOMS))
    found = []
    for world in worlds:
        # Each world comes with no outcome atom true, with all, and with a random half.
        some = tuple(atom for atom in outcome_atoms if rng.random() < 0.5)
        found += [Scenario(world, (outcome,)) for outcome in ((), outcome_atoms, some)]
    return list(dict.fromkeys(found))


def _world_with(scenarios: AllScenarios, wishes: Sequence[Literal]) -> tuple[Literal, ...]:
    """A world that grants each wish in turn, unless that conflicts with the wishes before it."""
    granted: list[Value] = []
    implied: set[Value] = set()
    for wish in wishes:
        value = scenarios.of_formula(wish)
        # One atom of a `oneof` rules out all the others, and that takes no call for each.
        if value in implied or -value in implied:
            continue
        if scenarios.is_satisfiable(*granted, value):
            granted.append(value)
            implied = scenarios.implied_by(*granted)
    scenario = scenarios.scenario_with(*granted)
    assert scenario is not None
    return scenario.world


def _outcome_atoms(task: Task) -> Iterator[Literal]:
    for predicate, domains in task.uncertainty.outcomes.items():
        for objects in product(*map(sorted, domains)):
            yield Literal(predicate, objects)
