from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

from qbfc.ir.formula import (
    Domain,
    Exists,
    Forall,
    Formula,
    Literal,
    Member,
    Term,
    conjuncts,
    own_terms,
    subformulas,
)
from qbfc.ir.lifted import Task
from qbfc.passes.base import Keeps, LiftedPass


@dataclass(frozen=True)
class ObjectSymmetry(LiftedPass):
    """Find objects that nothing tells apart, so that plans can take them up in order.

    Tasks with more than `max_facts` initial facts are left alone.
    """

    name = "object-symmetry"
    keeps = Keeps.EVERY_LENGTH

    max_facts: int = 100_000

    def run(self, task: Task) -> Task:
        if sum(map(len, task.initial.values())) > self.max_facts:
            return task
        roles: dict[Term, set[Hashable]] = defaultdict(set)
        for tag, terms in _facts(task):
            for term in terms:
                roles[term].add((tag, tuple([None if t == term else t for t in terms])))
        named, domains = _mentions(task)
        classes: dict[Hashable, list[int]] = defaultdict(list)
        for number in range(len(task.objects)):
            memberships = tuple(number in domain for domain in domains)
            if number not in named and any(memberships):
                classes[memberships, frozenset(roles[number])].append(number)
        found = tuple(tuple(objects) for objects in classes.values() if len(objects) > 1)
        facts = replace(task.facts, interchangeable=task.facts.interchangeable + found)
        return replace(task, facts=facts)


def _facts(task: Task) -> Iterator[tuple[Hashable, tuple[Term, ...]]]:
    for name, relation in task.initial.items():
        yield from ((name, row) for row in relation.tuples)
    for part in conjuncts(task.goal):
        if isinstance(part, Literal):
            yield (part.predicate, part.positive), part.terms


def _mentions(task: Task) -> tuple[set[Term], list[Domain]]:
    """The objects that the rules name, and the domains that they range over."""
    formulas: list[Formula] = [p for p in conjuncts(task.goal) if not isinstance(p, Literal)]
    variables = [parameter for axiom in task.axioms for parameter in axiom.parameters]
    formulas += [axiom.body for axiom in task.axioms]
    named: set[Term] = set()
    for action in task.actions:
        named.update(action.arguments)
        variables += action.parameters
        formulas.append(action.precondition)
        for effect in action.effects:
            variables += effect.variables
            formulas += (effect.literal, effect.condition)
    domains = {variable.domain for variable in variables}
    for part in (part for formula in formulas for part in subformulas(formula)):
        named.update(own_terms(part))
        if isinstance(part, Exists | Forall):
            domains.update(variable.domain for variable in part.variables)
        elif isinstance(part, Member):
            domains.add(part.domain)
    return named, list(domains)
