"""States as sets of bits, and ground conditions that say why they hold in a state.

An atom gets its bit when it is first met, so nothing is grounded in advance. A state has the bits
of the atoms in which it differs from the initial one. It so stays right as more atoms get bits.

A *reason* for a condition's value is a set of atoms: the condition has that value in every state
that agrees with this one on those atoms. The rules of a policy are made of reasons.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from qbfc.analysis.relations.static_facts import Expander
from qbfc.ir.formula import And, Formula, Literal, Or, Term, conjuncts, disjoin, literals, negate
from qbfc.ir.lifted import Task
from qbfc.ir.relation import Relation

Atoms: TypeAlias = int
"""A set of ground atoms, with a bit for each."""
State: TypeAlias = int
"""The atoms whose values are not the initial ones."""

INITIAL_STATE: State = 0


class Condition(NamedTuple):
    """A conjunction, or its negation unless `positive`."""

    positive: bool
    atoms: Atoms
    """The basic atoms of the literals among its parts."""
    wanted: State
    """Those literals hold in a state that agrees with this one on those atoms."""
    parts: tuple["Condition | Literal", ...]
    """Its other parts. A literal here is derived."""


class Value(NamedTuple):
    """Whether a condition holds in a state, and why."""

    holds: bool
    reason: Atoms


_Derived: TypeAlias = dict[Literal, Value]


class Conditions:
    """Gives the atoms of one task their bits, and evaluates its formulas."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.expander = Expander(task)
        self.initially_true: Atoms = 0
        self._bits: dict[Literal, Atoms] = {}
        self._atoms: list[Literal] = []
        self._definitions: dict[Literal, tuple[Condition, list[Literal]]] = {}
        """For a derived atom, its body and the derived atoms in that."""
        self._derived: tuple[State, _Derived] = (INITIAL_STATE, {})
        """The last state in which derived atoms were asked for, and their values there."""

    @property
    def known(self) -> Atoms:
        """All atoms that have a bit so far."""
        return (1 << len(self._atoms)) - 1

    def bit(self, atom: Literal) -> Atoms:
        if atom not in self._bits:
            self._bits[atom] = 1 << len(self._atoms)
            self._atoms.append(atom)
            if atom.terms in self.task.initial[atom.predicate].tuples:
                self.initially_true |= self._bits[atom]
        return self._bits[atom]

    def literals(self, atoms: Atoms, state: State) -> Iterator[Literal]:
        """Each of the atoms, with the sign that it has in the state."""
        true_atoms = state ^ self.initially_true
        while atoms:
            bit = atoms & -atoms
            atoms ^= bit
            atom = self._atoms[bit.bit_length() - 1]
            yield atom if true_atoms & bit else atom.negated

    def relations(self, state: State) -> dict[str, Relation]:
        """The state in the form of `Task.initial`."""
        changes: dict[str, set[tuple[Term, ...]]] = {}
        for literal in self.literals(state, state):
            changes.setdefault(literal.predicate, set()).add(literal.terms)
        relations = dict(self.task.initial)
        for name, rows in changes.items():
            old = relations[name]
            relations[name] = Relation.of(old.arity, old.tuples ^ rows)  # type: ignore[arg-type]
        return relations

    def condition(self, formula: Formula, binding: dict[str, Term]) -> Condition:
        """Ground a formula. Static atoms are replaced by their values."""
        return self._condition(self.expander.expand(self.expander.bind(formula, binding)))

    def value(self, condition: Condition, state: State, preferred: Atoms = 0) -> Value:
        """Evaluate a condition. Where there is a choice, the reason has `preferred` atoms."""
        if self.task.axioms and self._derived[0] != state:
            self._derived = (state, {})
        return self._value(condition, state, preferred)

    def _condition(self, formula: Formula) -> Condition:
        if isinstance(formula, Or):
            return self._condition(negate(formula))._replace(positive=False)
        atoms = wanted = 0
        parts: list[Condition | Literal] = []
        for part in conjuncts(formula):
            if not isinstance(part, Literal):
                assert isinstance(part, And | Or)
                parts.append(self._condition(part))
            elif part.predicate in self.task.axioms_of:
                parts.append(part)
            elif atoms & (bit := self.bit(part.atom)):
                # The atom has occurred already, and so with the other sign.
                parts.append(self._condition(part))
            else:
                atoms |= bit
                if part.positive != bool(self.initially_true & bit):
                    wanted |= bit
        return Condition(True, atoms, wanted, tuple(parts))

    def _value(self, condition: Condition, state: State, preferred: Atoms) -> Value:
        positive, reason, wanted, parts = condition
        if wrong := (state ^ wanted) & reason:
            wrong = wrong & preferred or wrong
            return Value(not positive, wrong & -wrong)
        for part in parts:
            if isinstance(part, Literal):
                holds, why = self._derived_value(part.atom, state)
                holds = holds == part.positive
            else:
                holds, why = self._value(part, state, preferred | reason)
            if not holds:
                return Value(not positive, why)
            reason |= why
        return Value(positive, reason)

    def _derived_value(self, atom: Literal, state: State) -> Value:
        values = self._derived[1]
        if atom not in values:
            self._derive(self._stratum_below(atom), state)
        return values[atom]

    def _derive(self, atoms: list[Literal], state: State) -> None:
        """Compute the least fixed point for these atoms of one stratum.

        A true atom's reason is that of its derivation. The false ones share theirs: each body is
        false as long as all of them are, so none is the first to be derived.
        """
        values = self._derived[1]
        values.update(dict.fromkeys(atoms, Value(False, 0)))
        while True:
            false_atoms, reason = [], 0
            for atom in atoms:
                value = self._value(self._definition(atom)[0], state, reason)
                if value.holds:
                    values[atom] = value
                else:
                    false_atoms.append(atom)
                    reason |= value.reason
            if len(false_atoms) == len(atoms):
                values.update(dict.fromkeys(atoms, Value(False, reason)))
                return
            atoms = false_atoms

    def _stratum_below(self, atom: Literal) -> list[Literal]:
        """The atom, and those of its stratum that it depends on and that have no value yet."""
        axioms_of, values = self.task.axioms_of, self._derived[1]
        stratum = axioms_of[atom.predicate][0].stratum
        atoms, seen = [atom], {atom}
        for reader in atoms:
            for read in self._definition(reader)[1]:
                is_new = read not in seen and read not in values
                if is_new and axioms_of[read.predicate][0].stratum == stratum:
                    seen.add(read)
                    atoms.append(read)
        return atoms[::-1]

    def _definition(self, atom: Literal) -> tuple[Condition, list[Literal]]:
        if atom not in self._definitions:
            body = disjoin(self._bodies(atom))
            reads = [each.atom for each in literals(body) if each.predicate in self.task.axioms_of]
            self._definitions[atom] = (self._condition(body), reads)
        return self._definitions[atom]

    def _bodies(self, atom: Literal) -> Iterable[Formula]:
        for axiom in self.task.axioms_of[atom.predicate]:
            pairs = list(zip(axiom.parameters, atom.terms, strict=True))
            if all(term in parameter.domain for parameter, term in pairs):
                binding = {parameter.name: term for parameter, term in pairs}
                yield self.expander.expand(self.expander.bind(axiom.body, binding))
