"""The ground actions of a task as it was read, for checking proofs. No pass or encoding is used.

A proof claims that only certain atoms are ever true, and that some of them always are. The
actions are grounded for the states that agree with this. That is enough for an induction: the
checker goes on to show that no step from such a state breaks the claim.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple, cast

from qbfc.ir.formula import (
    FALSE,
    TRUE,
    And,
    Equal,
    Exists,
    Forall,
    Formula,
    Literal,
    Or,
    Variable,
    bind,
    bind_leaf,
    conjoin,
    conjuncts,
    disjoin,
    negate,
    truth,
)
from qbfc.ir.lifted import Action, Task
from qbfc.ir.relation import Relation, Row
from qbfc.simulation.matching import Binding, solutions
from qbfc.simulation.queries import prepare
from qbfc.simulation.state import State

_MAX_GROUND_SUBFORMULAS = 1_500_000
"""Grounding gives up after this many, so that a check does not hold up the answer for long."""


class TooLargeToCheck(Exception):
    """The check would take far longer than the proof did."""


class GroundStep(NamedTuple):
    """A ground action. Its formulas have no variables and no quantifiers."""

    precondition: Formula
    effects: Mapping[Literal, Formula]
    """Each literal that it may make true, and the condition under which it does."""

    @property
    def required(self) -> list[Literal]:
        """The literals that are conjuncts of the precondition."""
        return [part for part in conjuncts(self.precondition) if isinstance(part, Literal)]

    def always_makes(self, literal: Literal) -> bool:
        """Tell whether the literal is an effect without a condition. An add may still undo it."""
        return self.effects.get(literal) == TRUE


class Grounder:
    """Grounds for the states with all atoms of `always_true`, and none outside `ever_true`."""

    def __init__(
        self,
        task: Task,
        ever_true: Collection[Literal],
        always_true: Collection[Literal],
        effort: int,
    ) -> None:
        self._task = task
        self._ever_true = ever_true
        self._always_true = always_true
        self._subformulas_left = effort * _MAX_GROUND_SUBFORMULAS
        self._being_unfolded: set[Literal] = set()

    def steps(self) -> Iterator[GroundStep]:
        """Yield every ground action that can run in one of the states, and perhaps others."""
        # An atom that holds in one of the states also holds in the state that has all atoms. So
        # matching just the positive, basic conjuncts of a precondition there misses no binding.
        fullest_state = self._fullest_state()
        for action in self._task.actions:
            parts = filter(self._is_basic_atom_or_comparison, conjuncts(action.precondition))
            query = prepare(conjoin(parts), action.parameters)
            for binding in solutions(query, action.parameters, {}, fullest_state):
                yield self._step(action, binding)

    def ground(self, formula: Formula, binding: Binding) -> Formula:
        """Expand quantifiers and derived atoms, and fill in the atoms that have a fixed value."""
        self._subformulas_left -= 1
        if self._subformulas_left < 0:
            raise TooLargeToCheck
        match formula:
            case And(parts) | Or(parts):
                connect = conjoin if isinstance(formula, And) else disjoin
                return connect(self.ground(part, binding) for part in parts)
            case Forall(variables, body) | Exists(variables, body):
                connect = conjoin if isinstance(formula, Forall) else disjoin
                extensions = self._extensions(binding, variables)
                return connect(self.ground(body, extended) for extended in extensions)
        leaf = bind_leaf(formula, binding)
        if isinstance(leaf, Literal):
            if leaf.predicate not in self._task.initial:
                definition = self._unfolded(leaf.atom)
                return definition if leaf.positive else negate(definition)
            if leaf.atom in self._always_true:
                return truth(leaf.positive)
            if leaf.atom not in self._ever_true:
                return truth(not leaf.positive)
        return leaf

    def _unfolded(self, atom: Literal) -> Formula:
        """Say over basic atoms when a derived one holds."""
        # In a least fixed point, no atom needs itself to be derived.
        if atom in self._being_unfolded:
            return FALSE
        self._being_unfolded.add(atom)
        bodies = []
        for axiom in self._task.axioms_of.get(atom.predicate, ()):
            pairs = list(zip(axiom.parameters, cast("Row", atom.terms), strict=True))
            if all(number in parameter.domain for parameter, number in pairs):
                binding = {parameter.name: number for parameter, number in pairs}
                bodies.append(self.ground(axiom.body, binding))
        self._being_unfolded.remove(atom)
        return disjoin(bodies)

    def _is_basic_atom_or_comparison(self, formula: Formula) -> bool:
        if isinstance(formula, Literal):
            return formula.positive and formula.predicate in self._task.initial
        return isinstance(formula, Equal)

    def _fullest_state(self) -> State:
        """Make the state in which every atom of `ever_true` holds."""
        rows: dict[str, list[Row]] = defaultdict(list)
        for atom in self._ever_true:
            rows[atom.predicate].append(cast("Row", atom.terms))
        relations = {
            name: Relation.of(arity, rows[name]) for name, arity in self._task.arities.items()
        }
        return State(replace(self._task, initial=relations))

    def _step(self, action: Action, binding: Binding) -> GroundStep:
        precondition = self.ground(action.precondition, binding)
        effects: dict[Literal, Formula] = {}
        if precondition == FALSE:
            return GroundStep(precondition, effects)
        for effect in action.effects:
            for extended in self._extensions(binding, effect.variables):
                literal = effect.literal._replace(terms=bind(effect.literal.terms, extended))
                condition = self.ground(effect.condition, extended)
                if not literal.positive:
                    # Deleting an atom only if it is true is the same as deleting it.
                    atom = literal.atom
                    condition = conjoin(part for part in conjuncts(condition) if part != atom)
                if condition != FALSE:
                    effects[literal] = disjoin((effects.get(literal, FALSE), condition))
        return GroundStep(precondition, effects)

    def _extensions(self, binding: Binding, variables: Sequence[Variable]) -> Iterator[Binding]:
        """Yield the binding with each choice of objects for the variables."""
        names = [variable.name for variable in variables]
        for row in product(*(sorted(variable.domain) for variable in variables)):
            yield {**binding, **dict(zip(names, row, strict=True))}
