"""The `relevance` pass: a backward fixed point from the goal, over boxes of atoms.

A literal is *needed* if the goal or a useful action requires it. An action is *useful* if one of
its effects makes a needed literal true. The conditions of effects and axioms are needed with both
signs, since they matter whether they hold or not.

Take the useless steps out of a plan. They made no needed literal true, so each needed literal that
held at some point still holds there, and the rest is a plan. So no shortest plan has a useless
step. Boxes only overestimate the needs. Compare Nebel, Dimopoulos and Koehler, "Ignoring irrelevant
facts and operators in plan generation" (1997).

Whether a step is useless depends on no state, so this holds in each world of a conformant task.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import TypeAlias

from qbfc.analysis.reachability.reachable_boxes import Worklist
from qbfc.analysis.relations.boxes import (
    BoxIndex,
    Domains,
    SchemaIndex,
    Use,
    box_of,
    domains_of,
    fit_into,
    restrict_schemas,
)
from qbfc.ir.formula import TRUE, And, Exists, Forall, Formula, Literal, Or, ground_row, negate
from qbfc.ir.lifted import Action, Task
from qbfc.passes.base import Assumes, Keeps, LiftedPass

_MAX_BOXES = 64
"""For one predicate and sign. More are merged into one, which bounds the work for each effect."""

_SignedPredicate: TypeAlias = tuple[str, bool]


@dataclass(frozen=True)
class Relevance(LiftedPass):
    """Drop schemas and arguments whose effects the goal does not need, even indirectly.

    After looking at `budget` schemas, the pass gives up.
    """

    name = "relevance"
    keeps = Keeps.SHORTEST
    assumes = Assumes.GOAL

    budget: int = 300_000

    def run(self, task: Task) -> Task:
        needs = _Needs(task)
        needs.add(task.goal, {})
        for axiom in task.axioms:
            needs.add_with_both_signs(axiom.body, domains_of(axiom.parameters))

        useful: list[Domains | None] = [None] * len(task.actions)
        for visits, number in enumerate(needs.worklist):
            if visits > self.budget:
                return task
            schema = task.actions[number]
            if useful[number] == domains_of(schema.parameters):
                continue
            domains = needs.useful_arguments(schema)
            if domains is None or domains == useful[number]:
                continue
            useful[number] = domains
            needs.add(schema.precondition, domains)
            conditional = (effect for effect in schema.effects if effect.condition is not TRUE)
            conditions = dict.fromkeys((e.condition, e.variables) for e in conditional)
            for condition, variables in conditions:
                needs.add_with_both_signs(condition, domains | domains_of(variables))
        return restrict_schemas(task, useful)


class _Needs:
    """The literals that a plan may have to make true, as boxes for each predicate and sign."""

    def __init__(self, task: Task) -> None:
        self.worklist = Worklist()
        """The schemas that may serve a new need."""
        self._needed: dict[_SignedPredicate, BoxIndex[None]] = defaultdict(BoxIndex)
        self._needed_ground: set[Literal] = set()
        """The needed literals without variables, which are then recognised without a box."""
        self._writers = SchemaIndex(task.actions, _effect_literals)

    def add(self, formula: Formula, domains: Domains) -> None:
        """Note that the formula's literals are needed, for variables with these domains."""
        match formula:
            case Literal():
                self._add_literal(formula, domains)
            case And(parts) | Or(parts):
                for part in parts:
                    if part not in self._needed_ground:
                        self.add(part, domains)
            case Exists(variables, body) | Forall(variables, body):
                self.add(body, domains | domains_of(variables))

    def add_with_both_signs(self, formula: Formula, domains: Domains) -> None:
        self.add(formula, domains)
        self.add(negate(formula), domains)

    def useful_arguments(self, schema: Action) -> Domains | None:
        """Return the arguments with which one of the schema's effects meets a need, if any do."""
        declared = domains_of(schema.parameters)
        options = []
        for effect in schema.effects:
            name, terms, positive = effect.literal
            needed = self._needed.get((name, positive))
            if needed is None:
                continue
            if effect.literal in self._needed_ground:
                return declared
            scope = declared | domains_of(effect.variables)
            for box in needed.overlapping(box_of(terms, scope)):
                fitted = fit_into(box, terms, scope)
                if fitted is not None:
                    options.append(declared | fitted)
        if not options:
            return None
        return {name: frozenset().union(*{option[name] for option in options}) for name in declared}

    def _add_literal(self, literal: Literal, domains: Domains) -> None:
        needed = self._needed[literal.predicate, literal.positive]
        box = box_of(literal.terms, domains)
        if ground_row(literal.terms) is not None:
            self._needed_ground.add(literal)
        if not needed.cover(box):
            return
        if len(needed.items) > _MAX_BOXES:
            box = tuple(frozenset().union(*sides) for sides in zip(*needed.items, strict=True))
            needed.cover(box)
        self.worklist.add(self._writers.meeting(literal, box))


def _effect_literals(schema: Action) -> list[Use]:
    return [(effect.literal, effect.variables) for effect in schema.effects]
