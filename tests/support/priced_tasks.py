"""Random action costs for a model, and the right answers about them by brute force."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from heapq import heappop, heappush
from itertools import product
from random import Random
from typing import NamedTuple

from qbfc.testing.brute_force.state_space import StateSpace
from qbfc.testing.model import And, Atom, Formula, Model, Not, When
from qbfc.testing.pddl_text import domain_text, problem_text

AMOUNTS = ("0", "0", "1", "1", "2", "3", "7", "0.25", "1.1", "1000003")


class Fee(NamedTuple):
    """One `increase` of a schema, which is paid if its condition holds."""

    amounts: Mapping[tuple[str, ...], str]
    """Either one amount under `()`, or one for each value of the schema's first parameter."""
    condition: Formula

    @property
    def is_flat(self):
        return () in self.amounts


@dataclass(frozen=True)
class PricedTask:
    """A classical model, with the fees of each schema by its name."""

    model: Model
    fees: Mapping[str, Sequence[Fee]]

    @classmethod
    def random(cls, model, seed):
        rng = Random(seed)
        fees = {}
        for schema in model.schemas:
            count = rng.choice((0, 1, 1, 1, 2))
            fees[schema.name] = [_random_fee(rng, model, schema) for _ in range(count)]
        return cls(model, fees)

    def texts(self):
        """The PDDL of the domain and the problem. A model has no costs, so they are spliced in."""
        schemas = []
        functions = ["(total-cost)"]
        values = []
        for schema in self.model.schemas:
            increases = []
            for number, fee in enumerate(self.fees[schema.name]):
                if fee.is_flat:
                    amount = fee.amounts[()]
                else:
                    function = f"fee-{schema.name}-{number}"
                    amount = f"({function} {next(iter(schema.parameters))})"
                    functions.append(f"({function} ?x)")
                    for (name,), value in fee.amounts.items():
                        values.append(f"(= ({function} {name}) {value})")
                increases.append(When(fee.condition, Atom("increase", ("(total-cost)", amount))))
            schemas.append(replace(schema, effect=And((schema.effect, *increases))))
        domain = domain_text(replace(self.model, schemas=tuple(schemas)))
        problem = problem_text(self.model).replace("(:init", f"(:init {' '.join(values)}")
        return (
            _with_section(domain, f"(:functions {' '.join(functions)})"),
            _with_section(problem, "(:metric minimize (total-cost))"),
        )

    def least_cost(self):
        """The cost of a cheapest plan, by Dijkstra's algorithm, or None if there is no plan."""
        space = StateSpace(self.model)
        queue = [(Fraction(0), space.initial)]
        expanded = set()
        while queue:
            cost, state = heappop(queue)
            if space.is_goal(state):
                return cost
            if state not in expanded:
                expanded.add(state)
                for step, successor in space.moves(state).items():
                    heappush(queue, (cost + self._step_cost(space, state, step), successor))
        return None

    def cost_of(self, steps):
        space = StateSpace(self.model)
        state = space.initial
        cost = Fraction(0)
        for step in steps:
            cost += self._step_cost(space, state, step)
            state = space.moves(state)[step]
        return cost

    def _step_cost(self, space, state, step):
        name, *arguments = step.strip("()").split()
        cost = Fraction(0)
        for fee in self.fees[name]:
            if space.semantics.condition(fee.condition, {}).holds(state):
                key = () if fee.is_flat else (arguments[0],)
                cost += Fraction(fee.amounts[key])
        return cost


def _random_fee(rng, model, schema):
    arity = rng.randint(0, 1)
    types = list(schema.parameters.values())[:arity]
    amounts = {row: rng.choice(AMOUNTS) for row in product(*map(model.universe.members, types))}
    if not amounts:
        amounts = {(): "1"}  # The first parameter's type is empty.
    condition = And()
    if rng.random() < 0.3 and model.init:
        fact = rng.choice(model.init)
        condition = And((rng.choice((fact, Not(fact))),))
    return Fee(amounts, condition)


def _with_section(definition, section):
    return f"{definition.rstrip().removesuffix(')')} {section})"
