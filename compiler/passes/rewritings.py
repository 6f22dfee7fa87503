"""The passes by which the planner rewrites a task for its own searches.

They are lifted passes like any other, but no user can name them: their options are formulas and
scenarios. Each keeps every plan of the question that its options ask, and so needs no `restore`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import cast

from qbfc.analysis.world_dependence import action_with_uncertain_cost, world_dependent_predicates
from qbfc.ir.constraints import MADE_UP
from qbfc.ir.formula import (
    TRUE,
    Domain,
    Formula,
    Leaf,
    Literal,
    Term,
    Variable,
    conjoin,
    disjoin,
    rewrite,
)
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import SWITCH, Action, Axiom, Effect, Task
from qbfc.ir.relation import Relation, Row
from qbfc.ir.uncertainty import OUTCOME_PREFIX, Scenario, Uncertainty
from qbfc.passes.base import Assumes, Keeps, LiftedPass

_WORLD = f"?{MADE_UP}world"


def switch(number: int) -> Literal:
    """The atom that switches on the subgoal with this number."""
    return Literal(f"{SWITCH}{number}", ())


@dataclass(frozen=True)
class SwitchSubgoals(LiftedPass):
    """Replace the goal by one that demands `always`, and each subgoal whose switch is on.

    A search then compiles the task once, and asks for other subgoals in each unrolling.
    """

    name = "switch-subgoals"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    subgoals: tuple[Formula, ...]
    always: Formula = TRUE

    @property
    def switches(self) -> dict[Formula, Literal]:
        return {subgoal: switch(number) for number, subgoal in enumerate(self.subgoals)}

    def run(self, task: Task) -> Task:
        switches = self.switches
        all_off = {atom.predicate: Relation.of(0, ()) for atom in switches.values()}
        demands = [disjoin((atom.negated, subgoal)) for subgoal, atom in switches.items()]
        goal = conjoin((*demands, self.always))
        return replace(task, initial={**task.initial, **all_off}, goal=goal)


@dataclass(frozen=True)
class OwnOutcomes(LiftedPass):
    """Give each action outcome predicates of its own.

    Actions share these predicates, which keeps the formula's ∀ small. But a scenario then cannot
    say "this action always picks its first part, and that one its second". Where each of two
    actions may fail, every sample would have a plan: at each step, take the one that succeeds.

    The plans stay the same, since a step reads only the outcomes of its own action.
    """

    name = "own-outcomes"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    def run(self, task: Task) -> Task:
        shared = task.uncertainty.outcomes
        if not shared:
            return task
        own: dict[str, tuple[Domain, ...]] = {}
        actions = tuple(_with_own_outcomes(action, task, own) for action in task.actions)
        if actions == task.actions:
            return task
        initial = {name: rows for name, rows in task.initial.items() if name not in shared}
        initial.update({name: Relation.of(len(domains), ()) for name, domains in own.items()})
        uncertainty = replace(task.uncertainty, outcomes=own)
        return replace(task, initial=initial, actions=actions, uncertainty=uncertainty)


def _with_own_outcomes(action: Action, task: Task, own: dict[str, tuple[Domain, ...]]) -> Action:
    """Rename the outcome predicates that the action reads, and add the new ones to `own`."""
    shared = task.uncertainty.outcomes
    new_names: dict[str, str] = {}

    def renamed(leaf: Leaf) -> Formula:
        if not isinstance(leaf, Literal) or leaf.predicate not in shared:
            return leaf
        name = new_names.setdefault(leaf.predicate, f"{OUTCOME_PREFIX}{len(own) + 1}")
        own[name] = shared[leaf.predicate]
        return leaf._replace(predicate=name)

    effects = [replace(each, condition=rewrite(each.condition, renamed)) for each in action.effects]
    costs = [replace(each, condition=rewrite(each.condition, renamed)) for each in action.costs]
    return replace(action, effects=tuple(effects), costs=tuple(costs), oneofs=())


@dataclass(frozen=True)
class SampleWorlds(LiftedPass):
    """Make the classical task whose plans are those that work in all scenarios of a sample.

    Each predicate that depends on the world gets one more argument, which says whose atom it is.
    An action needs its precondition in every sampled world, and has its effects in each. Nothing
    is grounded (Palacios and Geffner 2009 call this K_S0; Grastien and Scala 2020 sample it).

    An outcome atom becomes an ordinary atom of its world. Where a scenario's outcomes change from
    step to step, a clock counts the first steps, and every action sets the outcomes of the next.
    Costs that depend on the world are dropped, since a plan then has no single cost.
    """

    name = "sample-worlds"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    sample: tuple[Scenario, ...]

    def run(self, task: Task) -> Task:
        return _Translation(task, self.sample).classical_task()


class _Translation:
    """Builds the classical task of one sample."""

    def __init__(self, task: Task, sample: Sequence[Scenario]) -> None:
        self._task = task
        self._dependent = world_dependent_predicates(task)
        self._scenarios = dict(enumerate(sample, start=len(task.objects)))
        """Each scenario, by the number of the new object that stands for its world."""
        self._any_world = Variable(_WORLD, frozenset(self._scenarios))
        step_count = max(len(scenario.outcomes) for scenario in sample)
        self._clock = [Literal(f"{MADE_UP}time-{time}", ()) for time in range(step_count)]
        """The atom for each number of steps taken. The last one stays true for ever."""

    def classical_task(self) -> Task:
        task = self._task
        names = [f"{MADE_UP}world-{number}" for number, _ in enumerate(self._scenarios, start=1)]
        ticks = tuple(self._clock_effects())
        return replace(
            task,
            objects=(*task.objects, *names),
            initial=self._initial_state(),
            actions=tuple(self._action(action, ticks) for action in task.actions),
            goal=self._in_every_world(task.goal),
            axioms=tuple(map(self._axiom, task.axioms)),
            has_costs=task.has_costs and action_with_uncertain_cost(task) is None,
            facts=TaskProperties(),
            uncertainty=Uncertainty(),
        )

    def _initial_state(self) -> dict[str, Relation]:
        rows: dict[str, list[Row]] = {}
        for predicate, relation in self._task.initial.items():
            if predicate in self._dependent:
                rows[predicate] = [
                    (world, *row) for world in self._scenarios for row in relation.tuples
                ]
        for world, scenario in self._scenarios.items():
            for atom in (*scenario.world, *scenario.outcome(0)):
                rows[atom.predicate].append(cast("Row", (world, *atom.terms)))

        initial = dict(self._task.initial)
        for predicate in rows:
            initial[predicate] = Relation.of(initial[predicate].arity + 1, rows[predicate])
        if len(self._clock) > 1:
            for time, atom in enumerate(self._clock):
                initial[atom.predicate] = Relation.of(0, [()] if time == 0 else [])
        return initial

    def _action(self, action: Action, clock_effects: tuple[Effect, ...]) -> Action:
        effects = []
        for effect in action.effects:
            if effect.literal.predicate in self._dependent:
                effect = Effect(
                    literal=self._literal_in(_WORLD, effect.literal),
                    condition=self._formula_in(_WORLD, effect.condition),
                    variables=(self._any_world, *effect.variables),
                )
            effects.append(effect)
        return replace(
            action,
            precondition=self._in_every_world(action.precondition),
            effects=(*effects, *clock_effects),
            costs=action.costs if action_with_uncertain_cost(self._task) is None else (),
            dead_effects=(),
            oneofs=(),
        )

    def _axiom(self, axiom: Axiom) -> Axiom:
        if axiom.predicate not in self._dependent:
            return axiom
        parameters = (self._any_world, *axiom.parameters)
        return replace(axiom, parameters=parameters, body=self._formula_in(_WORLD, axiom.body))

    def _clock_effects(self) -> Iterator[Effect]:
        for time, (now, next_time) in enumerate(pairwise(self._clock)):
            yield Effect(now.negated, condition=now)
            yield Effect(next_time, condition=now)
            for world, scenario in self._scenarios.items():
                before, after = scenario.outcome(time), scenario.outcome(time + 1)
                changes = [atom for atom in after if atom not in before]
                changes += [atom.negated for atom in before if atom not in after]
                for literal in changes:
                    yield Effect(self._literal_in(world, literal), condition=now)

    def _in_every_world(self, formula: Formula) -> Formula:
        # A conjunct that is the same in all worlds is repeated, and `conjoin` keeps one copy.
        return conjoin(self._formula_in(world, formula) for world in self._scenarios)

    def _formula_in(self, world: Term, formula: Formula) -> Formula:
        def in_world(leaf: Leaf) -> Formula:
            return self._literal_in(world, leaf) if isinstance(leaf, Literal) else leaf

        return rewrite(formula, in_world)

    def _literal_in(self, world: Term, literal: Literal) -> Literal:
        if literal.predicate not in self._dependent:
            return literal
        return literal._replace(terms=(world, *literal.terms))
