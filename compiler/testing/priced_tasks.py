"""Action costs for a classical model: random ones, their PDDL, and the brute force's answers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from random import Random
from typing import NamedTuple

from qbfc.testing.brute_force.semantics import State
from qbfc.testing.brute_force.state_space import StateSpace, Step
from qbfc.testing.model import (
    And,
    Atom,
    Formula,
    Model,
    Not,
    Schema,
    Variables,
    When,
    domain_text,
    problem_text,
)

_AMOUNTS = ("0", "0", "1", "1", "2", "3", "7", "0.25", "1.1", "1000003")


class Fee(NamedTuple):
    """One `increase` of a schema. It is paid for each binding under which its condition holds."""

    amounts: Mapping[tuple[str, ...], str]
    """A number for each value of the terms."""
    terms: tuple[str, ...]
    condition: Formula
    variables: Variables


@dataclass(frozen=True)
class PricedTask:
    """A classical model, with the fees of each schema by its name."""

    model: Model
    fees: Mapping[str, Sequence[Fee]]
    initial_cost: Fraction = Fraction(0)

    @classmethod
    def random(cls, model: Model, seed: int) -> "PricedTask":
        rng = Random(seed)
        fees = {}
        for schema in model.schemas:
            count = rng.choice((0, 1, 1, 1, 2))
            fees[schema.name] = [_random_fee(rng, model, schema) for _ in range(count)]
        return cls(model, fees)

    def texts(self) -> tuple[str, str]:
        """The PDDL of a task from `random`. A model has no costs, so they are spliced in."""
        schemas = []
        functions = ["(total-cost)"]
        values = []
        for schema in self.model.schemas:
            increases = []
            for number, fee in enumerate(self.fees[schema.name]):
                if fee.terms:
                    function = f"fee-{schema.name}-{number}"
                    amount = f"({function} {fee.terms[0]})"
                    functions.append(f"({function} ?x)")
                    for (name,), value in fee.amounts.items():
                        values.append(f"(= ({function} {name}) {value})")
                else:
                    amount = fee.amounts[()]
                increases.append(When(fee.condition, Atom("increase", ("(total-cost)", amount))))
            schemas.append(replace(schema, effect=And((schema.effect, *increases))))
        domain = domain_text(replace(self.model, schemas=tuple(schemas)))
        problem = problem_text(self.model).replace("(:init", f"(:init {' '.join(values)}")
        return (
            _with_section(domain, f"(:functions {' '.join(functions)})"),
            _with_section(problem, "(:metric minimize (total-cost))"),
        )

    def least_cost(self, max_length: float = math.inf) -> Fraction | None:
        """The least cost of a plan of at most so many steps, by Bellman and Ford's algorithm."""
        space = self._space
        best = {space.initial: self.initial_cost}
        improved = dict(best)
        length = 0
        while improved and length < max_length:
            length += 1
            layer, improved = improved, {}
            for state, cost in layer.items():
                for step, successor in space.moves(state).items():
                    total = cost + self._step_cost(state, step)
                    if total < best.get(successor, math.inf):
                        best[successor] = improved[successor] = total
        return min((cost for state, cost in best.items() if space.is_goal(state)), default=None)

    def cost_of(self, steps: Iterable[Step]) -> Fraction:
        state, cost = self._space.initial, self.initial_cost
        for step in steps:
            cost += self._step_cost(state, step)
            state = self._space.moves(state)[step]
        return cost

    @cached_property
    def _space(self) -> StateSpace:
        return StateSpace(self.model)

    def _step_cost(self, state: State, step: Step) -> Fraction:
        name, *arguments = step.strip("()").split()
        schema = next(schema for schema in self.model.schemas if schema.name == name)
        outer = dict(zip(schema.parameters, arguments, strict=True))
        cost = Fraction(0)
        for fee in self.fees[name]:
            for binding in self.model.universe.bindings(fee.variables, outer):
                if self._space.semantics.condition(fee.condition, binding).holds(state):
                    row = tuple(binding.get(term, term) for term in fee.terms)
                    cost += Fraction(fee.amounts[row])
        return cost


def _random_fee(rng: Random, model: Model, schema: Schema) -> Fee:
    """A number, or a function of the first parameter. Some depend on an initial fact."""
    terms = tuple(schema.parameters)[: rng.randint(0, 1)]
    rows = product(*(model.universe.members(schema.parameters[term]) for term in terms))
    amounts = {row: rng.choice(_AMOUNTS) for row in rows}
    if not amounts:
        amounts, terms = {(): "1"}, ()  # The first parameter's type is empty.
    condition = And()
    if rng.random() < 0.3 and model.init:
        fact = rng.choice(model.init)
        condition = And((rng.choice((fact, Not(fact))),))
    return Fee(amounts, terms, condition, variables={})


def _with_section(definition: str, section: str) -> str:
    return f"{definition.rstrip().removesuffix(')')} {section})"
