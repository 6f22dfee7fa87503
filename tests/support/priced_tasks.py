"""Random action costs, and the right answers about them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from heapq import heappop, heappush
from itertools import product
from random import Random
from typing import NamedTuple

from qbfc.testing.brute_force.conditions import State
from qbfc.testing.brute_force.state_space import StateSpace
from qbfc.testing.model import And, Atom, Formula, Model, Not, When
from qbfc.testing.pddl_text import domain_text, problem_text

_AMOUNTS = ("0", "0", "1", "1", "2", "3", "7", "0.25", "1.1", "1000003")


class Fee(NamedTuple):
    """What a schema costs for each value of its first parameter, if the condition holds."""

    amounts: Mapping[tuple[str, ...], str]
    condition: Formula


@dataclass(frozen=True)
class PricedTask:
    model: Model
    fees: Mapping[str, Sequence[Fee]]

    @classmethod
    def random(cls, model: Model, seed: int) -> "PricedTask":
        rng, fees = Random(seed), dict[str, list[Fee]]()
        for schema in model.schemas:
            fees[schema.name] = []
            for _ in range(rng.choice((0, 1, 1, 1, 2))):
                kinds = list(schema.parameters.values())[: rng.randint(0, 1)]
                rows = product(*map(model.universe.members, kinds))
                amounts = {row: rng.choice(_AMOUNTS) for row in rows} or {(): "1"}
                facts = rng.sample(model.init, min(len(model.init), rng.random() < 0.3))
                condition = And(tuple(rng.choice((fact, Not(fact))) for fact in facts))
                fees[schema.name].append(Fee(amounts, condition))
        return cls(model, fees)

    def texts(self) -> tuple[str, str]:
        """The domain and the problem."""
        schemas, functions, values = [], ["(total-cost)"], list[str]()
        for schema in self.model.schemas:
            increases = []
            for number, (amounts, condition) in enumerate(self.fees[schema.name]):
                amount = amounts.get(())
                if amount is None:
                    name = f"fee-{schema.name}-{number}"
                    amount = f"({name} {next(iter(schema.parameters))})"
                    functions.append(f"({name} ?x)")
                    values += (f"(= ({name} {row[0]}) {own})" for row, own in amounts.items())
                increases.append(When(condition, Atom("increase", ("(total-cost)", amount))))
            schemas.append(replace(schema, effect=And((schema.effect, *increases))))
        domain = domain_text(replace(self.model, schemas=tuple(schemas))).rstrip()[:-1]
        problem = (
            problem_text(self.model).replace("(:init", f"(:init {' '.join(values)}").rstrip()[:-1]
        )
        return (
            f"{domain} (:functions {' '.join(functions)}))",
            f"{problem} (:metric minimize (total-cost)))",
        )

    def least_cost(self) -> Fraction | None:
        """By Dijkstra's algorithm. None if there is no plan."""
        space = StateSpace(self.model)
        goal = space.semantics.condition(self.model.goal, {})
        queue, seen = [(Fraction(0), space.semantics.initial)], set()
        while queue:
            cost, state = heappop(queue)
            if goal.holds(state):
                return cost
            if state not in seen:
                seen.add(state)
                for step, following in space.moves(state).items():
                    heappush(queue, (cost + sum(self._charges(space, state, step)), following))
        return None

    def cost_of(self, steps: Sequence[str]) -> Fraction:
        space = StateSpace(self.model)
        state, cost = space.semantics.initial, Fraction(0)
        for step in steps:
            state, cost = space.moves(state)[step], cost + sum(self._charges(space, state, step))
        return cost

    def _charges(self, space: StateSpace, state: State, step: str) -> Iterator[Fraction]:
        name, *arguments = step[1:-1].split()
        for amounts, condition in self.fees[name]:
            if space.semantics.condition(condition, {}).holds(state):
                yield Fraction(amounts.get(()) or amounts[arguments[0],])
