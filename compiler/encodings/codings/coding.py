"""What every coding offers: vectors of literals that hold an object, and tests on them.

The rest of an encoding is written against this interface, so it works with either coding.

The tests come in two strengths. `equal`, `member` and `is_object` return a literal that is
*equivalent* to the test, so it may be negated. `lookup` and `ordered` return a *one-sided* literal:
it implies the test, and can be made true whenever the test holds, but it may also be false then.
That takes fewer clauses, and is enough wherever the literal is only ever required to be true.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias, cast

from qbfc.analysis.relations.tables import select
from qbfc.ir.circuit import FALSE, TRUE, Circuit, signed
from qbfc.ir.constraints import Program
from qbfc.ir.formula import Domain, Term
from qbfc.ir.plan import Choice
from qbfc.ir.relation import Relation, Row, Table
from qbfc.ir.template import Ports


class Selection(NamedTuple):
    """A step's choice among the actions, whichever way it is coded."""

    taken: Sequence[int]
    """For each action, a literal that is true if the step takes it."""
    acting: int
    """A literal that is true unless the step is idle."""
    choice: Choice
    """How to read the actions that were taken from a model."""

    def prefixes(self, circuit: Circuit) -> list[int]:
        """Return for each action a literal that says: it, or one with a lower number, is taken."""
        prefixes = []
        any_so_far = FALSE
        for is_taken in self.taken:
            any_so_far = circuit.or_((any_so_far, is_taken))
            prefixes.append(any_so_far)
        return prefixes


def select_any_set(circuit: Circuit, program: Program, order: Sequence[int]) -> Selection:
    """Let a step take any set of actions. A plan lists them in the given order."""
    taken = action_variables(circuit, program)
    choice = Choice(tuple(taken[action] for action in order), tuple(order))
    return Selection(taken, acting=circuit.or_(taken), choice=choice)


def action_variables(circuit: Circuit, program: Program) -> tuple[int, ...]:
    """Make one variable for each action, with a name such as `action=stack(x1,x2)`."""
    variables = []
    seen = Counter[str]()
    for action in program.step.selectors:
        name = f"action={compact_text(action.name, action.arguments, program)}"
        seen[name] += 1
        if seen[name] > 1:
            # A pass may split an action into several that a plan shows alike.
            name += f"#{seen[name]}"
        variables.append(circuit.variable(name=name))
    return tuple(variables)


def compact_text(name: str, terms: Sequence[Term], program: Program) -> str:
    """Write an action or an atom without spaces, for use in the name of a variable."""
    words = [term if isinstance(term, str) else program.objects[term] for term in terms]
    return f"{name}({','.join(words)})"


@dataclass(frozen=True, eq=False)
class Vector:
    """Literals that together hold one object of `domain`. Vectors are compared by identity."""

    domain: Domain
    literals: tuple[int, ...]

    @cached_property
    def by_object(self) -> dict[int, int]:
        """The literal for each object of a one-hot vector."""
        return dict(zip(sorted(self.domain), self.literals, strict=True))


Value: TypeAlias = int | Vector
"""What a term stands for in a circuit: the number of a fixed object, or a vector."""


def constant(value: bool) -> int:
    """Return the circuit's literal for a truth value."""
    return TRUE if value else FALSE


def domain_of(value: Value) -> Domain:
    """Return the objects that a value can be."""
    return value.domain if isinstance(value, Vector) else frozenset((value,))


class Coding(ABC):
    """Builds vectors, and tests on them, in one circuit.

    A slot that the step's action does not use need not hold an object. Tests on it may then come
    out either way, so callers put every test under the guard of an action that uses the slot.
    """

    def __init__(self, circuit: Circuit, program: Program) -> None:
        self.circuit = circuit
        self.program = program
        self.world: Ports = {}
        """The literal for each open atom's initial value. The circuit's builder sets this."""
        self._equalities: dict[tuple[Vector, Vector], int] = {}
        self._lookups: dict[tuple[Relation, tuple[Value, ...], bool], int] = {}

    @abstractmethod
    def select_action(self, may_idle: bool) -> Selection:
        """Make the variables with which a step takes one action, or with `may_idle` at most one."""

    @abstractmethod
    def new_vector(self, name: str, domain: Domain, is_used: int) -> Vector:
        """Make a vector that holds an object of the domain whenever `is_used` is true."""

    @abstractmethod
    def choice(self, vector: Vector) -> Choice:
        """Say how to read the vector's object from a model."""

    @abstractmethod
    def is_object(self, vector: Vector, number: int) -> int:
        """Return a literal that is equivalent to: the vector holds the object with this number."""

    @abstractmethod
    def ordered(self, left: Value, right: Value) -> int:
        """Return a one-sided literal for `left <= right`, by the objects' numbers."""

    def member(self, value: Value, domain: Domain) -> int:
        """Return a literal that is equivalent to: the value is in the domain."""
        if isinstance(value, int):
            return constant(value in domain)
        if value.domain <= domain:
            return TRUE
        return self._member(value, domain & value.domain)

    def equal(self, left: Value, right: Value) -> int:
        """Return a literal that is equivalent to: the two values are the same object."""
        if isinstance(left, int):
            if isinstance(right, int):
                return constant(left == right)
            return self.equal(right, left)
        if isinstance(right, int):
            return self.is_object(left, right) if right in left.domain else FALSE
        if left is right:
            return TRUE
        if (left, right) not in self._equalities:
            are_equal = FALSE if left.domain.isdisjoint(right.domain) else self._equal(left, right)
            self._equalities[left, right] = self._equalities[right, left] = are_equal
        return self._equalities[left, right]

    def lookup(self, relation: Relation, values: Sequence[Value], positive: bool) -> int:
        """Return a one-sided literal for: the values are a row of the relation.

        If `positive` is false, it is for: they are no row of it.
        """
        if all(isinstance(value, int) for value in values):
            return constant((tuple(values) in relation.tuples) == positive)
        key = (relation, tuple(values), positive)
        if key not in self._lookups:
            vectors, rows = _matching_rows(relation, values)
            if len(rows) == 0:
                self._lookups[key] = constant(not positive)
            elif len(vectors) == 1:
                objects = frozenset(rows[:, 0].tolist())
                self._lookups[key] = signed(self.member(vectors[0], objects), positive)
            else:
                self._lookups[key] = self._lookup(vectors, rows, positive)
        return self._lookups[key]

    def holds_initially(self, predicate: str, values: Sequence[Value], positive: bool) -> int:
        """Do as `lookup` does in the predicate's initial relation, with the world's open atoms."""
        if_closed = self.lookup(self.program.initial[predicate], values, positive)
        open_atoms = self.program.uncertainty.open_rows.get(predicate)
        if not open_atoms:
            return if_closed
        if all(isinstance(value, int) for value in values):
            atom = open_atoms.get(cast("Row", tuple(values)))
            return if_closed if atom is None else signed(self.world[atom], positive)
        circuit = self.circuit
        is_true_open_atom = circuit.or_(
            circuit.and_((self.world[atom], *map(self.equal, values, row)))
            for row, atom in open_atoms.items()
        )
        if positive:
            return circuit.or_((if_closed, is_true_open_atom))
        return circuit.and_((if_closed, -is_true_open_atom))

    @abstractmethod
    def _member(self, vector: Vector, domain: Domain) -> int:
        """Do the work of `member`, for a subset of the vector's domain."""

    @abstractmethod
    def _equal(self, left: Vector, right: Vector) -> int:
        """Do the work of `equal`, for two vectors whose domains overlap."""

    @abstractmethod
    def _lookup(self, vectors: Sequence[Vector], rows: Table, positive: bool) -> int:
        """Do the work of `lookup`, for several distinct vectors and a table with their columns."""


def _matching_rows(relation: Relation, values: Sequence[Value]) -> tuple[list[Vector], Table]:
    """Reduce a lookup to its distinct vectors, and the rows of objects that they may hold together.

    The vectors with the smallest domains come first.
    """
    vectors = list(dict.fromkeys(value for value in values if isinstance(value, Vector)))
    vectors.sort(key=lambda vector: len(vector.domain))
    rows = select(relation.rows, values, {vector: vector.domain for vector in vectors})
    return vectors, rows
