"""The ground actions of a task as it was read, for checking proofs. No pass or encoding is used."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import NamedTuple, cast

from qbfc.ir import formula as f
from qbfc.ir.lifted import Action, Task
from qbfc.ir.relation import Relation, Row
from qbfc.simulation.matching import solutions
from qbfc.simulation.queries import prepare
from qbfc.simulation.state import State

MAX_LOOKS = 1_500_000


class TooLargeToCheck(Exception):
    """The check would take far longer than the proof did."""


class GroundStep(NamedTuple):
    precondition: f.Formula
    effects: Mapping[f.Literal, f.Formula]
    """Each literal that it may make true, and when."""

    @property
    def required(self) -> list[f.Literal]:
        return [part for part in f.conjuncts(self.precondition) if isinstance(part, f.Literal)]

    def surely(self, literal: f.Literal) -> bool:
        return self.effects.get(literal) == f.TRUE


class Grounder:
    """Takes it that only atoms of `ever_true` can hold, and that those of `always_true` do."""

    def __init__(
        self, task: Task, ever_true: Collection[f.Literal], always_true: Collection[f.Literal]
    ) -> None:
        self._task, self._ever_true, self._always_true = task, ever_true, always_true
        self.looks = 0

    def steps(self) -> Iterator[GroundStep]:
        rows: dict[str, list[Row]] = defaultdict(list)
        for atom in self._ever_true:
            rows[atom.predicate].append(cast("Row", atom.terms))
        relations = {name: Relation.of(n, rows[name]) for name, n in self._task.arities.items()}
        everything = State(replace(self._task, initial=relations))
        for action in self._task.actions:
            parts = f.conjuncts(action.precondition)
            plain = (
                p
                for p in parts
                if isinstance(p, f.Equal) or (isinstance(p, f.Literal) and p.positive)
            )
            query = prepare(f.conjoin(plain), action.parameters)
            for binding in solutions(query, action.parameters, {}, everything):
                yield self._step(action, binding)

    def ground(self, formula: f.Formula, binding: Mapping[str, int]) -> f.Formula:
        self.looks += 1
        match formula:
            case f.And(parts) | f.Or(parts):
                join = f.conjoin if isinstance(formula, f.And) else f.disjoin
                return join(self.ground(part, binding) for part in parts)
            case f.Forall(variables, body) | f.Exists(variables, body):
                join = f.conjoin if isinstance(formula, f.Forall) else f.disjoin
                return join(
                    self.ground(body, inner) for inner in self._extended(binding, variables)
                )
        leaf = f.bind_leaf(formula, binding)
        if isinstance(leaf, f.Literal):
            atom = f.Literal(leaf.predicate, leaf.terms)
            if atom in self._always_true or atom not in self._ever_true:
                return f.truth((atom in self._always_true) == leaf.positive)
        return leaf

    def _step(self, action: Action, binding: Mapping[str, int]) -> GroundStep:
        precondition = self.ground(action.precondition, binding)
        effects: dict[f.Literal, f.Formula] = {}
        for effect in action.effects if precondition != f.FALSE else ():
            for inner in self._extended(binding, effect.variables):
                literal = effect.literal._replace(terms=f.bind(effect.literal.terms, inner))
                parts = f.conjuncts(self.ground(effect.condition, inner))
                # Deleting an atom only if it is true is deleting it.
                condition = f.conjoin(
                    p for p in parts if literal.positive or p != f.negate(literal)
                )
                if condition != f.FALSE:
                    effects[literal] = f.disjoin((effects.get(literal, f.FALSE), condition))
        return GroundStep(precondition, effects)

    def _extended(
        self, binding: Mapping[str, int], variables: tuple[f.Variable, ...]
    ) -> Iterator[Mapping[str, int]]:
        for row in product(*(sorted(variable.domain) for variable in variables)):
            if self.looks > MAX_LOOKS:
                raise TooLargeToCheck
            yield {**binding, **{v.name: n for v, n in zip(variables, row, strict=True)}}
