"""A belief: the states that a plan can have led to, held as one value for each atom.

An atom's value says in which scenarios the atom is true. So a step is applied to all of them at
once, and none is ever listed. This is symbolic simulation, as in hardware verification.

What a value is, is up to a `Logic`. The validator takes the literals of a SAT solver, which
cover every scenario. A search can take bit sets over a sample of them, which are much faster.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Protocol, TypeAlias

from qbfc.ir.formula import And, Exists, Forall, Formula, Literal, Or, negate
from qbfc.simulation.conformant.actions import GroundAction, PlanGrounder

Value: TypeAlias = int
"""Stands for a set of scenarios: those in which something is true."""


class Logic(Protocol):
    """A Boolean algebra of values, with the value that chance gives each uncertain atom."""

    true: Value
    false: Value

    def negation(self, value: Value) -> Value: ...

    def conjunction(self, values: Iterable[Value]) -> Value: ...

    def disjunction(self, values: Iterable[Value]) -> Value: ...

    def initially(self, open_atom: Literal) -> Value: ...

    def outcome(self, atom: Literal, time: int) -> Value: ...


class Belief:
    """The belief after `time` steps. It never changes: `after` makes a new one."""

    def __init__(
        self, grounder: PlanGrounder, logic: Logic, values: Mapping[Literal, Value], time: int
    ) -> None:
        self.time = time
        self.values = values
        """The open atoms, and those that a step has written. The others are as `:init` says."""
        self._grounder = grounder
        self._logic = logic
        self._derived: dict[Literal, Value] = {}

    @classmethod
    def initial(cls, grounder: PlanGrounder, logic: Logic) -> "Belief":
        open_atoms = grounder.task.uncertainty.open_atoms
        return cls(grounder, logic, {atom: logic.initially(atom) for atom in open_atoms}, time=0)

    def value(self, formula: Formula) -> Value:
        """The scenarios in which a formula from the grounder holds."""
        if isinstance(formula, Literal):
            if formula.positive:
                return self._atom_value(formula)
            return self._logic.negation(self._atom_value(formula.atom))
        if isinstance(formula, And):
            return self._logic.conjunction(map(self.value, formula.parts))
        if isinstance(formula, Or):
            return self._logic.disjunction(map(self.value, formula.parts))
        if isinstance(formula, Forall):
            return self._logic.negation(self.value(negate(formula)))
        assert isinstance(formula, Exists)
        return self._some_instance(formula)

    def after(self, action: GroundAction) -> "Belief":
        """The belief after the action's effects. Its precondition is left to the caller."""
        return self.after_one_of([(self._logic.true, action)])

    def after_one_of(self, choices: Iterable[tuple[Value, GroundAction]]) -> "Belief":
        """The belief after each action is taken in its own scenarios. No two of those overlap."""
        logic = self._logic
        adds: dict[Literal, list[Value]] = defaultdict(list)
        deletes: dict[Literal, list[Value]] = defaultdict(list)
        for is_taken, action in choices:
            for condition, literals in action.effects:
                fires = self.value(condition)
                if is_taken != logic.true:
                    fires = logic.conjunction((is_taken, fires))
                if fires != logic.false:
                    for literal in literals:
                        causes = adds if literal.positive else deletes
                        causes[literal.atom].append(fires)

        values = dict(self.values)
        for atom, causes_of_delete in deletes.items():
            is_spared = logic.negation(logic.disjunction(causes_of_delete))
            values[atom] = logic.conjunction((self._atom_value(atom), is_spared))
        # The adds come second, since an add wins over a delete.
        for atom, causes_of_add in adds.items():
            otherwise = values[atom] if atom in values else self._atom_value(atom)
            values[atom] = logic.disjunction((otherwise, *causes_of_add))
        return Belief(self._grounder, logic, values, self.time + 1)

    def _some_instance(self, formula: Exists) -> Value:
        """The value of a quantifier that was too wide for the grounder to expand."""
        logic = self._logic
        maybe_true = [atom for atom, value in self.values.items() if value != logic.false]
        values = []
        for instance in self._grounder.instances(formula, maybe_true):
            values.append(self.value(instance))
            if values[-1] == logic.true:
                break
        return logic.disjunction(values)

    def _atom_value(self, atom: Literal) -> Value:
        value = self.values.get(atom)
        if value is not None:
            return value
        task = self._grounder.task
        if atom.predicate in task.uncertainty.outcomes:
            return self._logic.outcome(atom, self.time)
        if atom.predicate in task.axioms_of:
            if atom not in self._derived:
                self._derive(atom)
            return self._derived[atom]
        is_true = atom.terms in task.initial[atom.predicate].tuples
        return self._logic.true if is_true else self._logic.false

    def _derive(self, root: Literal) -> None:
        """Give a derived atom, and all that it rests on, the values of the least fixed point."""
        for group in self._grounder.derivation_order(root):
            if group[0] in self._derived:
                continue
            self._derived.update(dict.fromkeys(group, self._logic.false))
            # In each scenario a round derives one more atom, or else all are derived already.
            for _ in group:
                before = [self._derived[atom] for atom in group]
                for atom in group:
                    self._derived[atom] = self.value(self._grounder.definition(atom))
                if before == [self._derived[atom] for atom in group]:
                    break
