"""The `renumber` pass, which numbers the objects so that those of one domain are neighbours.

In binary, neighbours agree on their high bits. A slot for such a domain then needs fewer variables,
and the test for the domain fewer gates. Plans name their objects, so they stay just as they were.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from typing import cast

import numpy as np

from qbfc.ir.formula import (
    And,
    Domain,
    Equal,
    Exists,
    Forall,
    Formula,
    Literal,
    Member,
    Or,
    Ordered,
    Term,
    Variable,
)
from qbfc.ir.invariants import Clause, Exclusive, MutexGroup, Statement, TaskProperties
from qbfc.ir.lifted import Action, Axiom, Cost, Effect, Task
from qbfc.ir.relation import Relation, Row
from qbfc.ir.uncertainty import Uncertainty
from qbfc.passes.base import Assumes, Keeps, LiftedPass


@dataclass(frozen=True)
class Renumber(LiftedPass):
    """Number the objects so that each parameter domain is close to an aligned range."""

    name = "renumber"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.INITIAL_STATE  # Another start would have to be renumbered too.

    def run(self, task: Task) -> Task:
        order = _aligned_order(task)
        return task if order == sorted(order) else _Renumbering(order).task(task)


def _aligned_order(task: Task) -> list[int]:
    """Return the old numbers in their new order.

    The objects of the most used domain come first. Within both halves, so do those of the second
    most used, and so on.
    """
    uses = Counter(p.domain for schema in task.actions for p in schema.parameters)
    domains = [domain for domain, _ in uses.most_common()]
    return sorted(
        range(len(task.objects)), key=lambda number: [number not in domain for domain in domains]
    )


class _Renumbering:
    """Rebuilds each part of a task with the new numbers."""

    def __init__(self, order: list[int]) -> None:
        self._order = order
        self._numbers = {old: new for new, old in enumerate(order)}
        # Many variables share a few large domains, and many actions the same literals.
        self._domain = cache(self._new_domain)
        self._literal = cache(self._new_literal)

    def task(self, task: Task) -> Task:
        new_numbers = np.argsort(self._order).astype(np.int32)
        initial = {name: Relation(new_numbers[old.rows]) for name, old in task.initial.items()}
        functions = {
            name: {self._row(row): value for row, value in values.items()}
            for name, values in task.functions.items()
        }
        return replace(
            task,
            objects=tuple(task.objects[old] for old in self._order),
            types={name: self._domain(domain) for name, domain in task.types.items()},
            initial=initial,
            actions=tuple(self._action(action) for action in task.actions),
            goal=self._formula(task.goal),
            axioms=tuple(self._axiom(axiom) for axiom in task.axioms),
            functions=functions,
            facts=self._properties(task.facts),
            uncertainty=self._uncertainty(task.uncertainty),
        )

    def _new_domain(self, domain: Domain) -> Domain:
        return frozenset([self._numbers[old] for old in domain])

    def _row(self, row: Row) -> Row:
        return tuple([self._numbers[old] for old in row])

    def _properties(self, known: TaskProperties) -> TaskProperties:
        invariants = (replace(i, statement=self._statement(i.statement)) for i in known.invariants)
        # Interchangeable objects lie in the same domains, so they keep their order.
        interchangeable = (tuple(sorted(self._row(objects))) for objects in known.interchangeable)
        return TaskProperties.of(tuple(invariants), tuple(interchangeable))

    def _uncertainty(self, old: Uncertainty) -> Uncertainty:
        return Uncertainty(
            open_atoms=tuple(map(self._literal, old.open_atoms)),
            constraints=tuple(map(self._formula, old.constraints)),
            exactly_one=tuple(tuple(map(self._formula, group)) for group in old.exactly_one),
            outcomes={name: tuple(map(self._domain, box)) for name, box in old.outcomes.items()},
        )

    def _axiom(self, axiom: Axiom) -> Axiom:
        parameters = self._variables(axiom.parameters)
        return replace(axiom, parameters=parameters, body=self._formula(axiom.body))

    def _statement(self, statement: Statement) -> Statement:
        match statement:
            case Clause(variables, parts):
                renamed = cast("tuple[Literal, ...]", tuple(map(self._formula, parts)))
                return Clause(self._variables(variables), renamed)
            case MutexGroup(patterns, domains):
                return MutexGroup(patterns, tuple(map(self._domain, domains)))
            case Exclusive(literals):
                return Exclusive(tuple(map(self._literal, literals)))
        return statement

    def _action(self, action: Action) -> Action:
        return Action(
            name=action.name,
            arguments=self._terms(action.arguments),
            parameters=self._variables(action.parameters),
            precondition=self._formula(action.precondition),
            effects=tuple([self._effect(effect) for effect in action.effects]),
            costs=tuple([self._cost(cost) for cost in action.costs]),
        )

    def _effect(self, effect: Effect) -> Effect:
        condition, variables = self._formula(effect.condition), self._variables(effect.variables)
        return Effect(self._literal(effect.literal), condition, variables)

    def _cost(self, cost: Cost) -> Cost:
        condition, variables = self._formula(cost.condition), self._variables(cost.variables)
        return Cost(cost.amount, self._terms(cost.terms), condition, variables)

    def _terms(self, terms: tuple[Term, ...]) -> tuple[Term, ...]:
        return tuple([self._numbers[term] if isinstance(term, int) else term for term in terms])

    def _variables(self, variables: tuple[Variable, ...]) -> tuple[Variable, ...]:
        return tuple([Variable(v.name, self._domain(v.domain)) for v in variables])

    def _new_literal(self, literal: Literal) -> Literal:
        return Literal(literal.predicate, self._terms(literal.terms), literal.positive)

    def _formula(self, formula: Formula) -> Formula:
        match formula:
            case Literal():
                return self._literal(formula)
            case Equal() | Ordered():
                left, right = self._terms((formula.left, formula.right))
                return replace(formula, left=left, right=right)
            case Member(term, domain, positive):
                return Member(self._terms((term,))[0], self._domain(domain), positive)
            case And(parts) | Or(parts):
                return type(formula)(tuple(map(self._formula, parts))) if parts else formula
            case Exists(variables, body) | Forall(variables, body):
                return type(formula)(self._variables(variables), self._formula(body))
