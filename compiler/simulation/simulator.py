"""Runs actions on explicit states, straight from the lifted IR. No encoding is involved."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, cast

from qbfc.ir.diagnostics import counted, did_you_mean
from qbfc.ir.formula import Term, Variable, conjoin
from qbfc.ir.lifted import Action, Cost, Effect, Task
from qbfc.ir.plan import PlanStep
from qbfc.ir.relation import Row
from qbfc.simulation.matching import Binding, holds, pattern_of, solutions
from qbfc.simulation.queries import Query, prepare
from qbfc.simulation.state import Fact, State

MAX_EFFECT_INSTANCES = 2_000_000
"""The most atoms that one effect may write in one step. Each takes some microseconds."""


class UnknownStep(Exception):
    """A step is no instance of any of the task's actions."""


class Schema(NamedTuple):
    """An action, with its precondition and the conditions of its effects and costs as queries."""

    action: Action
    precondition: Query
    effects: list[tuple[Effect, Query]]
    costs: list[tuple[Cost, Query]]


class BoundAction(NamedTuple):
    """A ground action: a schema, and an object for each of its parameters."""

    schema: Schema
    binding: Binding


class Simulator:
    """Holds one state, at first the initial one, and changes it step by step."""

    def __init__(self, task: Task) -> None:
        self.state = State(task)
        self._task = task
        self._goal = prepare(task.goal, ())
        self._object_numbers = {name.lower(): number for number, name in enumerate(task.objects)}
        self._actions: dict[str, list[Action]] = {}
        for action in task.actions:
            self._actions.setdefault(action.name.lower(), []).append(action)
        self._schemas: dict[tuple[str, int], list[Schema]] = {}

    def instance(self, step: PlanStep) -> BoundAction:
        """Look up the step's action and objects by name, or raise `UnknownStep`.

        In a transformed task, several actions may spell the same step. Then one that applies now
        is taken.
        """
        instances, faults = [], []
        for schema in self._schemas_named(step.action.lower(), len(step.arguments)):
            try:
                instances.append(BoundAction(schema, self._binding(schema.action, step)))
            except UnknownStep as fault:
                faults.append(fault)
        if not instances:
            raise faults[0]
        if len(instances) == 1:
            return instances[0]
        return next(filter(self.is_applicable, instances), instances[0])

    def is_applicable(self, instance: BoundAction) -> bool:
        return holds(instance.schema.precondition, instance.binding, self.state)

    def is_at_goal(self) -> bool:
        return holds(self._goal, {}, self.state)

    def apply(self, instance: BoundAction) -> list[Fact]:
        """Apply the effects, and return the facts that changed. Flipping those undoes the step."""
        # Every condition is read before any fact changes.
        value_after: dict[Fact, bool] = {}
        for effect, condition in instance.schema.effects:
            predicate, terms, is_add = effect.literal
            for row in self._rows(terms, effect.variables, condition, instance.binding):
                # Where an atom is both added and deleted, the add wins.
                if is_add or (predicate, row) not in value_after:
                    value_after[predicate, row] = is_add
        changes = [
            fact for fact, value in value_after.items() if value != bool(self.state.matches(*fact))
        ]
        self.state.flip(changes)
        return changes

    def cost(self, instance: BoundAction) -> Fraction:
        """Return what the step costs in the current state."""
        if not self._task.has_costs:
            return Fraction(1)
        total = Fraction(0)
        for cost, condition in instance.schema.costs:
            for row in self._rows(cost.terms, cost.variables, condition, instance.binding):
                if isinstance(cost.amount, str):
                    total += self._task.functions[cost.amount][row]
                else:
                    total += cost.amount
        return total

    def _rows(
        self,
        terms: tuple[Term, ...],
        variables: tuple[Variable, ...],
        condition: Query,
        binding: Binding,
    ) -> Iterator[Row]:
        """Yield the objects of the terms, for all values of the variables that meet a condition."""
        for found in solutions(condition, variables, binding, self.state, MAX_EFFECT_INSTANCES):
            yield cast("Row", pattern_of(terms, found))

    def _schemas_named(self, name: str, arity: int) -> list[Schema]:
        if (name, arity) not in self._schemas:
            if name not in self._actions:
                raise UnknownStep(f"there is no action '{name}'{did_you_mean(name, self._actions)}")
            actions = self._actions[name]
            arities = sorted({len(action.arguments) for action in actions})
            if arity not in arities:
                expected = " or ".join(counted(count, "argument") for count in arities)
                raise UnknownStep(f"'{name}' takes {expected}, but has {arity}")
            fitting = [action for action in actions if len(action.arguments) == arity]
            self._schemas[name, arity] = list(map(_prepare_action, fitting))
        return self._schemas[name, arity]

    def _binding(self, action: Action, step: PlanStep) -> Binding:
        parameters = {parameter.name: parameter for parameter in action.parameters}
        binding: dict[str, int] = {}
        for term, name in zip(action.arguments, map(str.lower, step.arguments), strict=True):
            if isinstance(term, str):
                term = binding.setdefault(term, self._argument(parameters[term], name))
            if self._object_numbers.get(name) != term:
                raise UnknownStep(f"'{action.name}' has '{self._task.objects[term]}' for '{name}'")
        return binding

    def _argument(self, parameter: Variable, name: str) -> int:
        """Return the number of the named object, which must be of the parameter's type."""
        number = self._object_numbers.get(name)
        if number is not None and number in parameter.domain:
            return number
        hint = did_you_mean(name, (self._task.objects[other] for other in parameter.domain))
        if number is None:
            raise UnknownStep(f"there is no object '{name}'{hint}")
        # Types with the same objects cannot be told apart here.
        types = [kind for kind, domain in self._task.types.items() if domain == parameter.domain]
        which = f" ({types[0]})" if len(types) == 1 else ""
        raise UnknownStep(f"'{name}' is not of the type of {parameter.name}{which}{hint}")


def _prepare_action(action: Action) -> Schema:
    def condition_of(part: Effect | Cost) -> Query:
        condition = part.condition
        if isinstance(part, Effect) and part.variables and not part.literal.positive:
            # Only true atoms need be deleted, and they may be far fewer than the instances.
            condition = conjoin((condition, part.literal.atom))
        return prepare(condition, action.parameters + part.variables)

    return Schema(
        action,
        precondition=prepare(action.precondition, action.parameters),
        effects=[(effect, condition_of(effect)) for effect in action.effects],
        costs=[(cost, condition_of(cost)) for cost in action.costs],
    )
