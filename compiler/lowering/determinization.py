"""From a task with `oneof` effects to a classical one, in which the planner picks each outcome.

This is the all-outcome determinization (Yoon, Fern and Givan 2007). Each schema becomes one schema
for each of its outcomes, so no action is grounded. A run of any policy is a plan of the new task.
So what is reachable or invariant there is so under every policy, and a state that has no plan there
has no policy.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from qbfc.analysis.relations.static_facts import Expander
from qbfc.ir.constraints import MADE_UP
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import FALSE, Formula, Leaf, Literal, bind, literals, rewrite, truth
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import Action, Effect, Task
from qbfc.ir.plan import PlanStep
from qbfc.ir.uncertainty import Uncertainty

MAX_OUTCOMES = 4096
"""Of one schema. They multiply, if it has several `oneof`s or one under a `forall`."""


class Origin(NamedTuple):
    """What a schema of the determinization stands for."""

    action: Action
    outcome: int
    """Its place among that action's outcomes."""


class Determinization:
    """The classical task, and the way between its schemas and those of the original."""

    def __init__(self, original: Task) -> None:
        self._chance = original.uncertainty.outcomes
        self._expander = Expander(original)
        self.outcomes: dict[str, list[Action]] = {}
        """For the `signature` of each of the original's actions, the new schemas."""
        self.origins: dict[str, Origin] = {}
        """By the name of each new schema."""
        for action in original.actions:
            schemas = self.outcomes[action.signature] = []
            for outcome, effects in enumerate(self._distinct_outcomes(action)):
                name = f"{action.signature}{MADE_UP}outcome-{outcome + 1}"
                self.origins[name] = Origin(action, outcome)
                schemas.append(
                    Action(name, action.arguments, action.parameters, action.precondition, effects)
                )
        self.task = replace(
            original,
            initial={p: rows for p, rows in original.initial.items() if p not in self._chance},
            actions=tuple(schema for schemas in self.outcomes.values() for schema in schemas),
            has_costs=False,
            facts=TaskProperties(),
            uncertainty=Uncertainty(),
        )

    def original_step(self, step: PlanStep) -> PlanStep:
        """The action of the original that a step of the classical task is an outcome of."""
        return PlanStep(self.origins[step.action].action.name, step.arguments)

    def _distinct_outcomes(self, action: Action) -> list[tuple[Effect, ...]]:
        """Give the outcome atoms their values one by one. Equal outcomes merge on the way."""
        effects = [each for effect in action.effects for each in self._with_ground_chance(effect)]
        atoms = (atom for effect in effects for atom in self._outcome_atoms(effect.condition))
        outcomes = [tuple(effects)]
        for atom in dict.fromkeys(atoms):
            finer: dict[frozenset[Effect], tuple[Effect, ...]] = {}
            for outcome, literal in product(outcomes, (atom.negated, atom)):
                left = _given(literal, outcome)
                finer.setdefault(frozenset(left), left)
            outcomes = list(finer.values())
            if len(outcomes) > MAX_OUTCOMES:
                raise LimitError(
                    f"the action '{action.name}' has more than {MAX_OUTCOMES:,} outcomes, "
                    "and the search for a policy lists them"
                )
        return outcomes

    def _with_ground_chance(self, effect: Effect) -> Iterator[Effect]:
        """Expand the `forall` around a `oneof`, since each of its instances picks for itself."""
        if not any(atom.terms for atom in self._outcome_atoms(effect.condition)):
            yield effect
            return
        for binding, condition in self._expander.instances(effect.variables, effect.condition):
            literal = effect.literal._replace(terms=bind(effect.literal.terms, binding))
            yield Effect(literal, condition)

    def _outcome_atoms(self, formula: Formula) -> Iterator[Literal]:
        return (each.atom for each in literals(formula) if each.predicate in self._chance)


def _given(literal: Literal, effects: Sequence[Effect]) -> tuple[Effect, ...]:
    """The effects that are left if the literal holds."""

    def value(leaf: Leaf) -> Formula:
        is_decided = isinstance(leaf, Literal) and leaf.atom == literal.atom
        return truth(leaf == literal) if is_decided else leaf

    decided = (replace(each, condition=rewrite(each.condition, value)) for each in effects)
    return tuple(dict.fromkeys(effect for effect in decided if effect.condition != FALSE))
