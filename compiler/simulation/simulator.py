"""Runs actions on explicit states, straight from the lifted IR. No encoding is involved."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, cast

from qbfc.ir.diagnostics import did_you_mean
from qbfc.ir.formula import Term, Variable
from qbfc.ir.lifted import Action, Cost, Effect, Task
from qbfc.ir.plan import PlanStep
from qbfc.ir.relation import Row
from qbfc.simulation.matching import Binding, holds, pattern_of, solutions
from qbfc.simulation.queries import Query, prepare
from qbfc.simulation.state import Fact, State


class UnknownStep(Exception):
    """A step is no instance of any of the task's actions."""


class Schema(NamedTuple):
    action: Action
    precondition: Query
    effects: list[tuple[Effect, Query]]
    costs: list[tuple[Cost, Query]]


class Instance(NamedTuple):
    schema: Schema
    binding: Binding


class Simulator:
    def __init__(self, task: Task) -> None:
        self.state = State(task)
        self._task = task
        self._goal = prepare(task.goal, ())
        self._numbers = {name: number for number, name in enumerate(task.objects)}
        self._actions = {action.name: action for action in task.actions}
        self._schemas: dict[str, Schema] = {}

    def instance(self, step: PlanStep) -> Instance:
        schema = self._schema(step.action.lower())
        parameters = schema.action.parameters
        if len(step.arguments) != len(parameters):
            expected = f"{len(parameters)} argument{'s' * (len(parameters) != 1)}"
            raise UnknownStep(f"'{step.action}' takes {expected}, but has {len(step.arguments)}")
        pairs = zip(parameters, step.arguments, strict=True)
        return Instance(schema, {p.name: self._argument(p, name.lower()) for p, name in pairs})

    def is_applicable(self, instance: Instance) -> bool:
        return holds(instance.schema.precondition, instance.binding, self.state)

    def is_at_goal(self) -> bool:
        return holds(self._goal, {}, self.state)

    def apply(self, instance: Instance) -> list[Fact]:
        """Returns the facts that changed; `state.flip` of these takes the step back."""
        after: dict[Fact, bool] = {}
        for effect, condition in instance.schema.effects:
            predicate, terms, positive = effect.literal
            for row in self._rows(terms, effect.variables, condition, instance.binding):
                after[predicate, row] = positive or after.get((predicate, row), False)
        changes = [fact for fact in after if after[fact] != bool(self.state.matches(*fact))]
        self.state.flip(changes)
        return changes

    def cost(self, instance: Instance) -> Fraction:
        """What the step costs in the current state."""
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
        for found in solutions(condition, variables, binding, self.state):
            yield cast("Row", pattern_of(terms, found))

    def _schema(self, name: str) -> Schema:
        if name not in self._actions:
            raise UnknownStep(f"there is no action '{name}'{did_you_mean(name, self._actions)}")
        if name not in self._schemas:
            action = self._actions[name]
            outer = action.parameters
            self._schemas[name] = Schema(
                action,
                prepare(action.precondition, outer),
                [(e, prepare(e.condition, outer + e.variables)) for e in action.effects],
                [(c, prepare(c.condition, outer + c.variables)) for c in action.costs],
            )
        return self._schemas[name]

    def _argument(self, parameter: Variable, name: str) -> int:
        number = self._numbers.get(name)
        if number is not None and number in parameter.domain:
            return number
        hint = did_you_mean(name, (self._task.objects[other] for other in parameter.domain))
        if number is None:
            raise UnknownStep(f"there is no object '{name}'{hint}")
        # Types with the same objects cannot be told apart here.
        types = [kind for kind, domain in self._task.types.items() if domain == parameter.domain]
        which = f" ({types[0]})" if len(types) == 1 else ""
        raise UnknownStep(f"'{name}' is not of the type of {parameter.name}{which}{hint}")
