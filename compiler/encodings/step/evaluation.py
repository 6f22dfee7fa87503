"""From the formulas and accesses of the constraint IR to literals of a circuit.

Formulas are in negation normal form, so most only ever need to be *required*. For that, a one-sided
literal is enough (see `codings/coding.py`), and `holds` gives one. Where both truth values matter,
as in the condition of an effect, `exactly` gives an equivalence.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from qbfc.analysis.relations.boxes import Box, BoxIndex
from qbfc.encodings.codings.coding import Coding, Value
from qbfc.ir.circuit import FALSE, TRUE, signed
from qbfc.ir.constraints import Access
from qbfc.ir.formula import (
    And,
    Equal,
    Formula,
    Literal,
    Member,
    Or,
    Ordered,
    Term,
    literals,
    negate,
)


class Evaluator:
    """Evaluates formulas in the initial state, which for static predicates is any state.

    `value` says what each term stands for in the coding's circuit.
    """

    def __init__(self, coding: Coding, value: Callable[[Term], Value]) -> None:
        self.coding = coding
        self.program = coding.program
        self.circuit = coding.circuit
        self.value = value
        self._both_ways: dict[Formula, tuple[int, int]] = {}

    def holds(self, formula: Formula) -> int:
        """Return a literal that implies the formula, and can be true whenever the formula is."""
        match formula:
            case Literal():
                return self._holds_literal(formula)
            case And(parts):
                return self.circuit.and_(map(self.holds, parts))
            case Or(parts):
                return self.circuit.or_(map(self.holds, parts))
            case Equal(left, right, positive):
                return signed(self.coding.equal(self.value(left), self.value(right)), positive)
            case Member(term, domain, positive):
                return signed(self.coding.member(self.value(term), domain), positive)
            case Ordered(left, right):
                return self.coding.ordered(self.value(left), self.value(right))
            case _:
                raise AssertionError("the constraint IR has no quantifiers")

    def exactly(self, formula: Formula, guard: int = TRUE) -> int:
        """Return a literal that is equivalent to: `guard` is true, and the formula holds."""
        if guard == FALSE:
            return FALSE
        if formula not in self._both_ways:
            self._both_ways[formula] = self.holds(formula), self.holds(negate(formula))
        shown_true, shown_false = self._both_ways[formula]
        if shown_true == -shown_false:
            # The one-sided literals are complements, so they are equivalences already.
            return self.circuit.and_((guard, shown_true))
        # Under the guard, the solver must show the formula either true or false.
        result = self.circuit.variable()
        self.circuit.require(-result, guard)
        self.circuit.require(-result, shown_true)
        self.circuit.require(result, -guard, shown_false)
        return result

    def touches(self, access: Access, target: tuple[Value, ...], guard: int = TRUE) -> int:
        """Return a literal that is equivalent to: `guard` is true, and the access hits the target.

        The target is the arguments of an atom of the access's predicate.
        """
        if not access.variables:
            values = map(self.value, access.literal.terms)
            return self.circuit.and_((guard, *map(self.coding.equal, values, target)))
        # Each quantified variable occurs in the literal, so the target decides its value.
        domains = {variable.name: variable.domain for variable in access.variables}
        binding: dict[str, Value] = {}
        tests = [guard]
        for term, value in zip(access.literal.terms, target, strict=True):
            if isinstance(term, int) or term not in domains:
                tests.append(self.coding.equal(self.value(term), value))
            elif term in binding:
                tests.append(self.coding.equal(binding[term], value))
            else:
                binding[term] = value
                tests.append(self.coding.member(value, domains[term]))
        return self.with_binding(binding).exactly(access.where, self.circuit.and_(tests))

    def with_binding(self, binding: Mapping[str, Value]) -> "Evaluator":
        """Return an evaluator of static formulas that also knows the values of some variables."""

        def value(term: Term) -> Value:
            if isinstance(term, str) and term in binding:
                return binding[term]
            return self.value(term)

        return Evaluator(self.coding, value)

    def _holds_literal(self, literal: Literal) -> int:
        values = [self.value(term) for term in literal.terms]
        return self.coding.holds_initially(literal.predicate, values, literal.positive)


class StateEvaluator(Evaluator):
    """Evaluates formulas in the state before a step.

    `read` gives a one-sided circuit literal for a literal of a basic predicate in that state. A
    derived atom is replaced by its definition.
    """

    def __init__(
        self, coding: Coding, value: Callable[[Term], Value], read: Callable[[Literal], int]
    ) -> None:
        super().__init__(coding, value)
        self._read = read
        self._evaluated: dict[Literal, int] = {}

    def _holds_literal(self, literal: Literal) -> int:
        if literal not in self._evaluated:
            if self._is_derived(literal):
                self._evaluate_derived(literal)
            else:
                self._evaluated[literal] = self._read(literal)
        return self._evaluated[literal]

    def _is_derived(self, literal: Literal) -> bool:
        return literal.predicate not in self.program.predicates

    def _evaluate_derived(self, root: Literal) -> None:
        """Evaluate a derived literal, after all those that its definition mentions.

        Definitions have no cycles, but their chains can be too long for Python's own stack.
        """
        stack = [root]
        while stack:
            literal = stack[-1]
            definition = self.program.definitions[literal.atom]
            body = definition if literal.positive else negate(definition)
            missing = [
                part
                for part in literals(body)
                if self._is_derived(part) and part not in self._evaluated
            ]
            if missing:
                stack += missing
            else:
                self._evaluated[literal] = self.holds(body)
                stack.pop()


class ActiveAccess(NamedTuple):
    """A read or a write in the circuit of a stage."""

    access: Access
    active: int
    """A literal of the stage's template that is true if the access takes place."""
    box: Box
    """For each argument of the atom, the objects that it can be."""

    @property
    def literal(self) -> Literal:
        return self.access.literal

    @property
    def predicate(self) -> str:
        return self.access.literal.predicate

    @property
    def is_quantified(self) -> bool:
        """Whether it stands under a `forall` of the task, and so touches many atoms at once."""
        return bool(self.access.variables)


def index_by_predicate(accesses: Iterable[ActiveAccess]) -> dict[str, BoxIndex[ActiveAccess]]:
    """Index accesses so that those whose boxes overlap a given box are found quickly.

    A predicate without accesses gets an empty index when it is looked up.
    """
    indexes: dict[str, BoxIndex[ActiveAccess]] = defaultdict(BoxIndex)
    for access in accesses:
        indexes[access.predicate].file(access.box, access)
    return indexes
