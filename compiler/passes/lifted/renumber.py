from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cache
from typing import cast

import numpy as np

from qbfc.ir.formula import (
    And,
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
from qbfc.ir.lifted import Action, Cost, Effect, Task
from qbfc.ir.relation import Relation
from qbfc.passes.base import Keeps, LiftedPass


@dataclass(frozen=True)
class Renumber(LiftedPass):
    """Number the objects so that each parameter domain is close to an aligned range."""

    name = "renumber"
    keeps = Keeps.EVERY_PLAN

    def run(self, task: Task) -> Task:
        order = _aligned_order(task)
        return task if order == sorted(order) else _Renaming(order).task(task)


def _aligned_order(task: Task) -> list[int]:
    uses = Counter(p.domain for action in task.actions for p in action.parameters)
    domains = [domain for domain, _ in uses.most_common()]
    classes: dict[tuple[bool, ...], list[int]] = defaultdict(list)
    for number in range(len(task.objects)):
        classes[tuple(number not in domain for domain in domains)].append(number)
    return [number for key in sorted(classes) for number in classes[key]]


class _Renaming:
    def __init__(self, order: list[int]) -> None:
        self._order = order
        self._numbers = {old: new for new, old in enumerate(order)}
        self.domain = cache(lambda domain: frozenset(map(self._numbers.__getitem__, domain)))

    def task(self, task: Task) -> Task:
        numbers = np.argsort(self._order).astype(np.int32)
        return replace(
            task,
            objects=tuple(task.objects[old] for old in self._order),
            types={name: self.domain(domain) for name, domain in task.types.items()},
            initial={name: Relation(numbers[r.rows]) for name, r in task.initial.items()},
            actions=tuple(map(self._action, task.actions)),
            goal=self._formula(task.goal),
            axioms=tuple(
                replace(a, parameters=self._variables(a.parameters), body=self._formula(a.body))
                for a in task.axioms
            ),
            functions={
                name: {tuple(map(self._numbers.__getitem__, row)): v for row, v in values.items()}
                for name, values in task.functions.items()
            },
            facts=TaskProperties.of(
                tuple(
                    replace(i, statement=self._statement(i.statement))
                    for i in task.facts.invariants
                ),
                # Such objects have the same domains, so they keep their order.
                tuple(tuple(sorted(self.domain(frozenset(g)))) for g in task.facts.interchangeable),
            ),
        )

    def _statement(self, statement: Statement) -> Statement:
        match statement:
            case Clause(variables, parts):
                renamed = cast("tuple[Literal, ...]", tuple(map(self._formula, parts)))
                return Clause(self._variables(variables), renamed)
            case MutexGroup(patterns, domains):
                return MutexGroup(patterns, tuple(map(self.domain, domains)))
            case Exclusive(literals):
                return Exclusive(tuple(map(self._literal, literals)))
        return statement

    def _action(self, action: Action) -> Action:
        effects = (
            Effect(
                self._literal(e.literal), self._formula(e.condition), self._variables(e.variables)
            )
            for e in action.effects
        )
        return Action(
            action.name,
            self._terms(action.arguments),
            self._variables(action.parameters),
            self._formula(action.precondition),
            tuple(effects),
            tuple(map(self._cost, action.costs)),
        )

    def _cost(self, cost: Cost) -> Cost:
        condition, variables = self._formula(cost.condition), self._variables(cost.variables)
        return Cost(cost.amount, self._terms(cost.terms), condition, variables)

    def _terms(self, terms: tuple[Term, ...]) -> tuple[Term, ...]:
        return tuple(self._numbers[term] if isinstance(term, int) else term for term in terms)

    def _variables(self, variables: tuple[Variable, ...]) -> tuple[Variable, ...]:
        return tuple(Variable(v.name, self.domain(v.domain)) for v in variables)

    def _literal(self, literal: Literal) -> Literal:
        return literal._replace(terms=self._terms(literal.terms))

    def _formula(self, formula: Formula) -> Formula:
        match formula:
            case Literal():
                return self._literal(formula)
            case Equal() | Ordered():
                left, right = self._terms((formula.left, formula.right))
                return replace(formula, left=left, right=right)
            case Member(term, domain, positive):
                return Member(self._terms((term,))[0], self.domain(domain), positive)
            case And(parts) | Or(parts):
                return type(formula)(tuple(map(self._formula, parts))) if parts else formula
            case Exists(variables, body) | Forall(variables, body):
                return type(formula)(self._variables(variables), self._formula(body))
