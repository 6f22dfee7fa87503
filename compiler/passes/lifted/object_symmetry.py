"""The `object-symmetry` pass, which finds sets of interchangeable objects.

Two objects are interchangeable if swapping them maps the task onto itself: no schema or axiom names
either, they lie in the same domains, and they play the same roles in the initial state and the
goal. The swap then turns each plan into another of the same length. So the lexicographically least
plan first uses the objects of a set in ascending order, which `encodings/orderings/symmetry.py`
demands. See Fox and Long, "The detection and exploitation of symmetry in planning problems" (1999).
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

from qbfc.ir.formula import (
    Domain,
    Exists,
    Forall,
    Formula,
    Literal,
    Member,
    Term,
    Variable,
    conjuncts,
    own_terms,
    subformulas,
)
from qbfc.ir.lifted import Task
from qbfc.passes.base import Assumes, Keeps, LiftedPass

_Role: TypeAlias = tuple[Hashable, tuple[Term | None, ...]]
"""A fact as one of its objects sees it: with None wherever that object stands."""


@dataclass(frozen=True)
class ObjectSymmetry(LiftedPass):
    """Find objects that nothing tells apart, so that plans can take them up in order.

    Tasks with more than `max_facts` initial facts are left alone.
    """

    name = "object-symmetry"
    keeps = Keeps.EVERY_LENGTH
    assumes = Assumes.EVERYTHING

    max_facts: int = 100_000

    def run(self, task: Task) -> Task:
        if sum(len(relation) for relation in task.initial.values()) > self.max_facts:
            return task
        roles = _roles(task)
        named, domains = _mentioned_by_rules(task)
        alike: dict[Hashable, list[int]] = defaultdict(list)
        for number in range(len(task.objects)):
            memberships = tuple(number in domain for domain in domains)
            # An object that is in no domain is in no step, so there is nothing to order.
            if number not in named and any(memberships):
                alike[memberships, frozenset(roles[number])].append(number)
        found = tuple(tuple(objects) for objects in alike.values() if len(objects) > 1)
        if not found:
            return task
        facts = replace(task.facts, interchangeable=task.facts.interchangeable + found)
        return replace(task, facts=facts)


def _roles(task: Task) -> dict[Term, set[_Role]]:
    """Return each object's roles. Two objects that share a fact never have the same ones."""
    roles: dict[Term, set[_Role]] = defaultdict(set)
    for kind, terms in _facts(task):
        for term in terms:
            roles[term].add((kind, tuple([None if other == term else other for other in terms])))
    return roles


def _facts(task: Task) -> Iterator[tuple[Hashable, tuple[Term, ...]]]:
    """Yield the initial atoms and the goal's literals, each as its kind and its objects."""
    for name, relation in task.initial.items():
        for row in relation.tuples:
            yield name, row
    for part in conjuncts(task.goal):
        if isinstance(part, Literal):
            yield (part.predicate, part.positive), part.terms


def _mentioned_by_rules(task: Task) -> tuple[set[Term], list[Domain]]:
    """Collect what the schemas, the axioms and the goal's compound parts name and range over."""
    formulas: list[Formula] = [p for p in conjuncts(task.goal) if not isinstance(p, Literal)]
    variables: list[Variable] = []
    terms: set[Term] = set()
    for axiom in task.axioms:
        variables += axiom.parameters
        formulas.append(axiom.body)
    for schema in task.actions:
        terms.update(schema.arguments)
        variables += schema.parameters
        formulas.append(schema.precondition)
        for effect in schema.effects:
            variables += effect.variables
            formulas += (effect.literal, effect.condition)

    domains = {variable.domain for variable in variables}
    for formula in formulas:
        for part in subformulas(formula):
            terms.update(own_terms(part))
            if isinstance(part, Exists | Forall):
                domains.update(variable.domain for variable in part.variables)
            elif isinstance(part, Member):
                domains.add(part.domain)
    return terms, list(domains)
