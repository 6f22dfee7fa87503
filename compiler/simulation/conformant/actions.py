"""The steps of a plan and the goal, as ground formulas over the atoms that can vary.

Only the steps that a plan takes are grounded, never a whole schema. A quantifier is expanded over
just the bindings that the unwritten predicates allow, which the simulator's join finds. If
those are too many, it stays, and each belief expands it over the atoms that may be true there.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from qbfc.ir.components import components
from qbfc.ir.formula import (
    FALSE,
    TRUE,
    And,
    Exists,
    Forall,
    Formula,
    Leaf,
    Literal,
    Or,
    Variable,
    bind,
    conjoin,
    disjoin,
    literals,
    negate,
    rewrite,
    substitute,
    truth,
)
from qbfc.ir.lifted import Action, Task
from qbfc.ir.plan import PlanStep
from qbfc.simulation.conformant.worlds import started_in
from qbfc.simulation.matching import Binding, solutions
from qbfc.simulation.queries import prepare
from qbfc.simulation.simulator import MAX_EFFECT_INSTANCES, Simulator
from qbfc.simulation.state import State

MAX_INSTANCES = 20_000
"""A quantifier with so many is not expanded once for all beliefs."""


class GroundAction(NamedTuple):
    """A step of a plan, as formulas over ground atoms."""

    precondition: Formula
    effects: Sequence[tuple[Formula, Sequence[Literal]]]
    """Each condition, with the literals that the step makes true where it holds."""


class PlanGrounder:
    """Grounds the steps, the goal and the derived atoms of one task, each when it is first met."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self._simulator = Simulator(task)
        self._open_atoms = frozenset(task.uncertainty.open_atoms)
        written = {effect.literal.predicate for action in task.actions for effect in action.effects}
        self._basic = task.initial.keys() - task.uncertainty.outcomes.keys()
        self._unwritten = self._basic - written
        self._all_open_atoms_true = State(started_in(task, task.uncertainty.open_atoms))
        self._actions: dict[PlanStep, GroundAction] = {}
        self._definitions: dict[Literal, Formula] = {}

    @cached_property
    def goal(self) -> Formula:
        return self._ground(self.task.goal)

    def action(self, step: PlanStep) -> GroundAction:
        """The ground action of a step. Raises UnknownStep if the task has none."""
        if step not in self._actions:
            schema, binding = self._simulator.instance(step)
            effects: dict[Formula, list[Literal]] = {}
            for effect in schema.action.effects:
                condition = substitute(effect.condition, binding)
                for inner in self._bindings(effect.variables, condition, MAX_EFFECT_INSTANCES):
                    ground_condition = self._ground(substitute(condition, inner))
                    if ground_condition != FALSE:
                        terms = bind(effect.literal.terms, {**binding, **inner})
                        made_true = effects.setdefault(ground_condition, [])
                        made_true.append(effect.literal._replace(terms=terms))
            precondition = self._ground(substitute(schema.action.precondition, binding))
            self._actions[step] = GroundAction(precondition, list(effects.items()))
        return self._actions[step]

    def possible_steps(self, schema: Action) -> Iterator[PlanStep]:
        """At least those instances of a schema that can ever be applicable."""
        for binding in self._bindings(schema.parameters, schema.precondition):
            row = (binding[parameter.name] for parameter in schema.parameters)
            yield PlanStep(schema.name, tuple(self.task.objects[number] for number in row))

    def definition(self, atom: Literal) -> Formula:
        """The ground condition under which a derived atom is derived."""
        if atom not in self._definitions:
            bodies = []
            for axiom in self.task.axioms_of[atom.predicate]:
                arguments = list(zip(axiom.parameters, atom.terms, strict=True))
                if all(term in parameter.domain for parameter, term in arguments):
                    binding = {parameter.name: term for parameter, term in arguments}
                    # The order of derivation needs every atom that a definition reads.
                    bodies.append(self._ground(substitute(axiom.body, binding), fully=True))
            self._definitions[atom] = disjoin(bodies)
        return self._definitions[atom]

    def derivation_order(self, root: Literal) -> list[list[Literal]]:
        """The derived atoms that `root` rests on, in groups of those that rest on each other.

        Each group comes after those that it reads.
        """
        reads: dict[Literal, list[Literal]] = {}
        pending = [root]
        while pending:
            atom = pending.pop()
            if atom not in reads:
                parts = literals(self.definition(atom))
                reads[atom] = [part.atom for part in parts if part.predicate in self.task.axioms_of]
                pending += reads[atom]
        return components(reads)

    def instances(self, formula: Exists, maybe_true: Iterable[Literal]) -> Iterator[Formula]:
        """The ground instances that can hold, if only initial facts and these atoms can be true."""

        def necessary_part(leaf: Leaf) -> Formula:
            if isinstance(leaf, Literal) and leaf.positive and leaf.predicate in self._basic:
                return leaf
            return self._necessary_part(leaf)

        state = State(started_in(self.task, maybe_true))
        necessary = prepare(rewrite(formula.body, necessary_part), formula.variables)
        for binding in solutions(necessary, formula.variables, {}, state):
            yield self._ground(substitute(formula.body, binding))

    def _ground(self, formula: Formula, fully: bool = False) -> Formula:
        """Expand the quantifiers of a formula without free variables, and fold what is fixed.

        Unless it is to expand `fully`, a quantifier with too many instances stays.
        """
        match formula:
            case And(parts):
                return conjoin(self._ground(part, fully) for part in parts)
            case Or(parts):
                return disjoin(self._ground(part, fully) for part in parts)
            case Exists(variables, body):
                limit = None if fully else MAX_INSTANCES
                bindings = list(islice(self._bindings(variables, body), limit))
                if len(bindings) == limit:
                    return formula
                return disjoin(self._ground(substitute(body, each), fully) for each in bindings)
            case Forall():
                return negate(self._ground(negate(formula), fully))
        assert isinstance(formula, Literal)
        if formula.predicate in self._unwritten and formula.atom not in self._open_atoms:
            is_true = formula.terms in self.task.initial[formula.predicate].tuples
            return truth(is_true == formula.positive)
        return formula

    def _bindings(
        self, variables: Sequence[Variable], formula: Formula, limit: float = math.inf
    ) -> Iterator[Binding]:
        """At least those bindings of the variables under which the formula can ever hold."""
        if not variables:
            return iter([{}])
        necessary = prepare(rewrite(formula, self._necessary_part), variables)
        return solutions(necessary, variables, {}, self._all_open_atoms_true, limit)

    def _necessary_part(self, leaf: Leaf) -> Formula:
        """What must hold in the state with all open atoms true, if the leaf is ever to hold."""
        if not isinstance(leaf, Literal) or leaf.predicate in self.task.static_predicates:
            return leaf
        if leaf.predicate in self._unwritten and leaf.positive:
            return leaf
        return TRUE
