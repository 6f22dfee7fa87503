"""Translates a task of the lifted IR to a model, so that the brute force can search it too.

The lifted IR has no types: a variable ranges over a set of objects. So the model gives each object
a type of its own, and a variable the `either` of the types of its objects.

Nor has it `oneof` effects: it has outcome atoms, which are free at each step. In the model those
are part of the state. They start out unknown, and every action sets each of them either way.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, islice, product
from random import Random
from typing import Any

from qbfc.ir import formula as ir
from qbfc.ir.formula import bind
from qbfc.ir.lifted import Action, Axiom, Cost, Effect, Task
from qbfc.ir.plan import Plan, PlanStep
from qbfc.testing import model
from qbfc.testing.brute_force.state_space import search_space
from qbfc.testing.priced_tasks import Fee, PricedTask


def model_of(task: Task) -> model.Model:
    """The model that has the same plans as the task."""
    translator = _Translator(task)
    return model.Model(
        universe=model.Universe(
            parents={_type_of(name): model.OBJECT for name in task.objects},
            objects={name: _type_of(name) for name in task.objects},
        ),
        predicates={
            name: (model.OBJECT,) * relation.arity for name, relation in task.initial.items()
        },
        schemas=tuple(translator.schema(action) for action in task.actions),
        rules=tuple(translator.rule(axiom) for axiom in task.axioms),
        init=translator.initial_atoms(),
        goal=translator.condition(task.goal),
        uncertainty=translator.uncertain_entries(),
    )


def priced_model_of(task: Task, plain: model.Model) -> PricedTask:
    """The task's model, with the costs of its actions."""
    translator = _Translator(task)
    fees = {action.name: list(map(translator.fee, action.costs)) for action in task.actions}
    return PricedTask(plain, fees, task.initial_cost)


def _type_of(object_name: str) -> str:
    return f"only {object_name}"


class _Translator:
    """Translates the parts of one task. The IR numbers its objects, and a model names them."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._outcomes = [
            self._atom(predicate, row)
            for predicate, domains in task.uncertainty.outcomes.items()
            for row in product(*map(sorted, domains))
        ]

    def initial_atoms(self) -> tuple[model.Atom, ...]:
        atoms = []
        for predicate, relation in self._task.initial.items():
            atoms += [self._atom(predicate, row) for row in relation.rows.tolist()]
        return tuple(atoms)

    def uncertain_entries(self) -> tuple[model.Formula, ...]:
        uncertainty = self._task.uncertainty
        open_atoms = [self._atom(atom.predicate, atom.terms) for atom in uncertainty.open_atoms]
        return (
            *(model.Unknown(atom) for atom in (*open_atoms, *self._outcomes)),
            *(model.Or((self.condition(formula),)) for formula in uncertainty.constraints),
            *(model.OneOf(tuple(map(self.condition, group))) for group in uncertainty.exactly_one),
        )

    def schema(self, action: Action) -> model.Schema:
        effects = [self._effect(effect) for effect in action.effects]
        effects += [model.OneOf((atom, model.Not(atom))) for atom in self._outcomes]
        return model.Schema(
            name=action.name,
            parameters=self._variables(action.parameters),
            precondition=self.condition(action.precondition),
            effect=model.And(tuple(effects)),
        )

    def fee(self, cost: Cost) -> Fee:
        amounts: dict[tuple[str, ...], str] = {(): str(cost.amount)}
        if isinstance(cost.amount, str):
            values = self._task.functions.get(cost.amount, {})
            amounts = {self._atom("", row).terms: str(value) for row, value in values.items()}
        terms = self._atom("", cost.terms).terms
        return Fee(amounts, terms, self.condition(cost.condition), self._variables(cost.variables))

    def rule(self, axiom: Axiom) -> model.Rule:
        return model.Rule(
            predicate=axiom.predicate,
            parameters=self._variables(axiom.parameters),
            body=self.condition(axiom.body),
            stratum=axiom.stratum,
        )

    def condition(self, formula: ir.Formula) -> model.Formula:
        match formula:
            case ir.Literal(predicate, terms, positive):
                atom = self._atom(predicate, terms)
                return atom if positive else model.Not(atom)
            case ir.Equal(left, right, positive):
                equality = self._atom(model.EQUALS, (left, right))
                return equality if positive else model.Not(equality)
            case ir.And(parts):
                return model.And(tuple(self.condition(part) for part in parts))
            case ir.Or(parts):
                return model.Or(tuple(self.condition(part) for part in parts))
            case ir.Exists(variables, body):
                return model.Exists(self._variables(variables), self.condition(body))
            case ir.Forall(variables, body):
                return model.Forall(self._variables(variables), self.condition(body))
            case ir.Member(term, domain, positive):
                is_member = self._one_of((term,), [(number,) for number in sorted(domain)])
                return is_member if positive else model.Not(is_member)
            case ir.Ordered(left, right):
                pairs = combinations_with_replacement(range(len(self._task.objects)), 2)
                return self._one_of((left, right), pairs)

    def _one_of(self, terms: Sequence[ir.Term], rows: Iterable[Sequence[int]]) -> model.Formula:
        """The condition that the terms stand for the objects of one of the rows."""
        equalities = (
            tuple(self._atom(model.EQUALS, pair) for pair in zip(terms, row, strict=True))
            for row in rows
        )
        return model.Or(tuple(map(model.And, equalities)))

    def _effect(self, effect: Effect) -> model.Formula:
        body = model.When(self.condition(effect.condition), self.condition(effect.literal))
        return model.Forall(self._variables(effect.variables), body)

    def _atom(self, predicate: str, terms: Iterable[ir.Term]) -> model.Atom:
        names = (term if isinstance(term, str) else self._task.objects[term] for term in terms)
        return model.Atom(predicate, tuple(names))

    def _variables(self, variables: Iterable[ir.Variable]) -> model.Variables:
        types = {}
        for variable in variables:
            names = [self._task.objects[number] for number in sorted(variable.domain)]
            types[variable.name] = tuple(_type_of(name) for name in names)
        return types


# Finds plans of a transformed task by brute force, for its pass to restore.
#
# A solver would give one plan, and only within a bound. Here every state is visited, so it is known
# whether there is a plan at all. And `restore` is shown each action that is in any plan.


MAX_STATES = 20_000
_PLANS_PER_ACTION = 3


def some_plans(task: Task) -> list[Plan] | None:
    """A shortest plan, and a few through each action. None if there are too many states."""
    # Actions may share a name, and need not show their parameters in order. So they go by number.
    numbered = [replace(action, name=str(number)) for number, action in enumerate(task.actions)]
    space = search_space(model_of(task.with_actions(numbered)))
    paths_to = dict(islice(space.explore(), MAX_STATES + 1))
    if len(paths_to) > MAX_STATES:
        return None

    moves_into = defaultdict(list)
    for state in paths_to:
        for step, successor in space.moves(state).items():
            moves_into[successor].append((state, step))

    # Walk back from the goal states. Each move that is met lies on a plan.
    queue = [state for state in paths_to if space.is_goal(state)]
    paths_from: dict[Any, tuple[str, ...]] = dict.fromkeys(queue, ())
    plans = [paths_to[state] for state in queue[:1]]
    plans_through = defaultdict(list)
    for successor in queue:
        for state, step in moves_into[successor]:
            plans_through[step.strip("()").split()[0]].append((state, step, successor))
            if state not in paths_from:
                paths_from[state] = (step, *paths_from[successor])
                queue.append(state)
    for moves in plans_through.values():
        for state, step, successor in Random(0).sample(moves, min(len(moves), _PLANS_PER_ACTION)):
            plans.append((*paths_to[state], step, *paths_from[successor]))
    return [tuple(_plan_step(task, step) for step in plan) for plan in plans]


def _plan_step(task: Task, step: str) -> PlanStep:
    number, *objects = step.strip("()").split()
    action = task.actions[int(number)]
    binding = dict(zip((parameter.name for parameter in action.parameters), objects, strict=True))
    terms = bind(action.arguments, binding)
    return PlanStep(action.name, tuple(t if isinstance(t, str) else task.objects[t] for t in terms))
